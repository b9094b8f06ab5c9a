"""The manual against the product."""

import re
from pathlib import Path

import pytest
import typer

import diagnosis
from diagnosis.cli import COMMANDS, _application

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        other = page.parent / target if target else page
        assert other.exists(), target
        assert not anchor or anchor in anchors(other), anchor


def test_the_reference_names_the_whole_public_interface():
    assert [name for name in (*diagnosis.__all__, *COMMANDS) if f"`{name}" not in REFERENCE] == []


def test_the_manual_and_the_commands_have_the_same_options():
    commands = typer.main.get_command(_application()).commands
    real = {o for c in commands.values() for p in c.params for o in p.opts if o.startswith("--")}
    text = REFERENCE + (ROOT / "docs" / "readings.md").read_text(encoding="utf-8")
    assert set(re.findall(r"--[a-z][a-z-]+", text)) - {"--help"} == real


def test_the_python_example_runs(cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli("init", "example")
    exec(re.search(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[1])
    assert capsys.readouterr().out == "blow TI-204\n"


def test_the_list_of_commands_cuts_no_summary_short(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
