import re
from pathlib import Path

WALK = Path(__file__).parents[2] / "docs" / "first-advice.md"


def test_the_walk_ends_with_advice(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", WALK.read_text(encoding="utf-8")):
        if kind == "yaml":
            assert Path("mine/plant.yaml").is_file()
            Path("mine/plant.yaml").write_text(block, encoding="utf-8")
            continue
        for line in block.splitlines():
            command = line.split()[1:]
            run = cli(*command)
            assert run.code == 0, run.err
    advice = cli(*command, "--json").json["surfaces"]["SH2"]
    assert advice["action"] in ("blow", "wait", "check_instrument")
    assert advice["reasons"]
