"""Each user's main task in Chromium. Any console error or outside request fails the test."""

import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;{{7*7}}"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Chromium is not installed. Run `make browser`, or install it with your packages.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, serve):  # after `serve`, so that pages close before their servers
    context, wrong = browser.new_context(viewport={"width": 1024, "height": 768}), []

    def open_page(home, path="", may_fail=False):
        def only_home(route):
            if route.request.url.startswith(home):
                return route.continue_()
            wrong.append(route.request.url)
            return route.abort()

        page = context.new_page()
        page.set_default_timeout(120_000)
        page.route("**/*", only_home)
        page.on("pageerror", wrong.append)
        if not may_fail:
            page.on("console", lambda message: wrong.append(message.text))
        page.goto(home + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024
        return page

    yield open_page
    context.close()
    assert wrong == []


def test_the_operator_reads_the_advice_records_a_blow_and_tries_a_fuel(visit, serve, boiler):
    plant_file, data, model = boiler
    served = serve(plant_file, data[:-1], model, replayed=True)
    page = visit(served.url)
    card = page.get_by_role("article", name="SH1")
    expect(card.locator(".action")).to_contain_text("Blow now")
    expect(page.get_by_role("article", name="SH2").locator(".action")).to_contain_text("Wait")
    expect(card.get_by_role("img", name="Cleanliness")).to_be_visible()

    card.get_by_label("Comment").fill(MARKUP)
    page.keyboard.press("Enter")  # must not press "Blown"
    served.feed.rows = data[-1:]
    expect(page.locator(".age")).to_contain_text(f"{data.index[-1]:%H:%M}")
    expect(card.get_by_label("Comment")).to_be_focused()
    card.get_by_role("button", name="Blown").click()
    expect(card.locator(".action")).to_contain_text("Wait")
    expect(page.locator("#record")).to_contain_text(MARKUP)
    assert len(served.console.entries) == 1

    page.get_by_label("Waste wood").fill("0")
    page.get_by_role("button", name="Compare").click()
    forecasts = page.locator("#comparison b")
    expect(forecasts).to_have_count(6)
    now, without = (float(text.rstrip("%")) for text in forecasts.all_inner_texts()[:2])
    assert without < now  # in the simulator, waste wood fouls


def test_the_planner_settles_equal_suspects_and_exports_the_list(visit, serve, splitter):
    page = visit(serve(*splitter).url, "planner")
    expect(page.locator(".rivals b")).to_have_text(["F1", "F2", "F3"])
    expect(page.get_by_role("img", name="F2")).to_be_visible()
    for tag in ("F1", "F3"):
        page.get_by_role("article", name=tag).get_by_role("button", name="Found good").click()
        expect(page.get_by_role("article", name=tag)).to_have_count(0)
    expect(page.locator("#work-list .attention")).to_contain_text(["F2"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Excel").click()
    assert pd.read_excel(download.value.path(), engine="calamine")["name"][0] == "F2"

    page.get_by_role("form", name="Finding on F3").get_by_role("button").click()
    expect(page.locator(".rivals b")).to_have_text(["F2", "F3"])
    page.get_by_role("article", name="F3").get_by_role("button", name="Found faulty").click()
    expect(page.locator("#work-list .attention")).to_contain_text(["F3"])


def test_the_engineer_signs_in_breaks_the_plant_file_and_mends_it(visit, serve, splitter):
    plant_file, token = splitter[0], "a-token-for-this-test"
    page, text = visit(serve(*splitter, token=token).url), plant_file.read_text()
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Engineer").click()
    expect(page.locator("#flowsheet g.failing")).to_contain_text("tee")

    plant_file.write_text(text.replace("b.flow", "bb.flow"))
    expect(page.locator("#knowledge-errors")).to_contain_text("plant.yaml:9")
    expect(page.locator("#reconciliation")).to_contain_text("F2")
    plant_file.write_text(text.replace("sigma: 1", "sigma: 30"))
    expect(page.locator("#flowsheet g.failing")).to_have_count(0)
    expect(page.locator("#knowledge-errors")).to_have_count(0)


def test_an_open_page_withdraws_its_advice_when_the_console_stops(visit, serve, boiler):
    served = serve(*boiler, replayed=True)
    page = visit(served.url, may_fail=True)
    expect(page.get_by_role("article", name="SH1")).to_be_visible()
    served.server.stop()
    expect(page.get_by_role("alert")).to_contain_text("No contact")
    expect(page.get_by_role("article", name="SH1")).to_be_hidden()


def test_the_demo_writes_a_report_that_stands_alone(visit, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Wrote diagnosis-report.html" in cli("demo").err
    page = visit((tmp_path / "diagnosis-report.html").as_uri())
    expect(page.get_by_role("article", name="SH1")).to_contain_text("Blow now")
    expect(page.locator("#flowsheet g.suspect").first).to_contain_text("TI-204")
    expect(page.get_by_role("img", name="Network of ECO")).to_be_visible()
    expect(page.locator("form, script, a")).to_have_count(0)
