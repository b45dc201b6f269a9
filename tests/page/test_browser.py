"""In real Chromium, from a Japanese sheet with unknown headers to a report, an update and a forecast. Made-up poles."""

import os
import shutil

import numpy as np
import openpyxl
import pytest
from scipy.special import ndtr

import bayesinfra as bi

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not (CHROMIUM or os.environ.get("BAYESINFRA_NEEDS_BROWSER")), reason="Chromium is not installed"
)
MARKUP = "<img src=x onerror=alert(1)>"
COMPILING = 300_000


def poles(events, wrong=False):
    """Gusts are in km/h, and half of the poles fail at 60 m/s."""
    rng, lines = np.random.default_rng(len(events)), []
    for event in events:
        for district, gust in enumerate(np.linspace(130, 250, 8).round()):
            failed = rng.binomial(200, ndtr(np.log(gust / 3.6 / 60) / 0.3 + rng.normal(0, 0.15)))
            lines.append([event, f"{event}{district}", gust, 200, failed])
    if wrong:
        lines[20][2] = "測定不能?"
    return [["事象", "工区", "観測記録", "立っていた柱", "倒れた柱"], *lines]


@pytest.fixture(scope="module")
def page():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        page.set_default_timeout(60_000)
        page.troubles, page.asked = [], []
        page.on("pageerror", lambda error: page.troubles.append(str(error)))
        page.on("console", lambda message: message.type == "error" and page.troubles.append(message.text))
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("dialog", lambda box: box.accept() if box.type == "confirm" else page.troubles.append(box.message))
        yield page
        browser.close()


def tab_to(page, target):
    """By keyboard alone."""
    target.wait_for()
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"The Tab key never reaches {target}.")


def press(page, role, name):
    tab_to(page, page.get_by_role(role, name=name, exact=True))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def choose(page, label, choice):
    """The table is read again at each key, and the list must stay under the user's hand meanwhile."""
    tab_to(page, page.get_by_label(label, exact=True))
    control = page.get_by_label(label, exact=True).element_handle()
    for _ in range(control.evaluate("list => [...list.options].map(each => each.text)").index(choice)):
        page.keyboard.press("ArrowDown")
        page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")
        assert control.evaluate("list => list === document.activeElement")
    assert control.evaluate("list => list.selectedOptions[0].text") == choice


def paste(page, goal, rows):
    tab_to(page, page.locator(f"#{goal}-cells"))
    page.keyboard.insert_text("\n".join("\t".join(map(str, row)) for row in rows))
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_from_a_sheet_to_a_report_an_update_and_a_forecast(served, page, tmp_path):
    from playwright.sync_api import expect

    page.goto(served.address)
    with page.expect_navigation():
        page.get_by_role("link", name="How many assets").press("Enter")
    sheet = tmp_path / "電柱.csv"
    rows = [["電柱の被害"], *poles(["台風甲", "台風乙", "台風丙", MARKUP], wrong=True)]
    sheet.write_bytes("".join(",".join(map(str, row)) + "\r\n" for row in rows).encode("cp932"))
    with page.expect_navigation():
        page.locator("#fit-file").set_input_files(sheet)
    expect(page.get_by_role("alert")).to_contain_text("Say which column is which")
    for header, role in zip(rows[1], ("event", "asset", "intensity", "total", "failed"), strict=True):
        choose(page, f"Role of {header}", role)
    choose(page, "Unit of 観測記録", "km/h")
    expect(page.locator("tr.named", has_text="測定不能?").locator("th")).to_have_text("23")
    expect(page.locator("tr.named + tr [role=alert]")).to_contain_text("row 23, column '観測記録'")

    page.get_by_text("More on reading the file").press("Enter")
    page.get_by_label("missing").fill("測定不能?")
    page.keyboard.press("Tab")
    expect(page.get_by_text("31 rows understood")).to_be_visible()
    page.get_by_text("Priors: what you knew").press("Enter")
    for part, value in (("lower", "30"), ("median", "55"), ("upper", "100")):
        page.locator(f"[id='{part}.median']").fill(value)
    page.keyboard.press("Tab")
    expect(page.locator("[id='picture.median']")).to_contain_text("90% sure of 30.0 to 100")
    press(page, "button", "Fit")
    expect(page.locator(".answer")).to_contain_text("The median capacity", timeout=COMPILING)
    saved = served.folder / "電柱.nc"
    fit = bi.load(saved)
    assert fit.priors["median"].median == 55
    assert fit.answer_rows()[0]["lower"] < 60 < fit.answer_rows()[0]["upper"]

    press(page, "link", "Read the report")
    expect(page.get_by_role("cell", name=MARKUP).first).to_be_visible()
    assert page.locator("figure svg").first.bounding_box()["y"] < 400
    page.go_back()

    paste(page, "update", poles(["台風丁"]))
    expect(page.get_by_text("8 rows understood")).to_be_visible()
    press(page, "button", "Update")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible(timeout=COMPILING)
    expect(page.locator("figure svg")).to_contain_text("1: 台風丁")
    assert bi.load(saved).count == 39

    paste(page, "forecast", [["工区", "観測記録", "立っていた柱"], ["北", 216, 1000], [MARKUP, 216, 1000]])
    expect(page.get_by_role("alert")).to_contain_text("the last update was of 台風丁")
    page.get_by_label("event", exact=True).select_option("new")
    expect(page.get_by_text("2 rows understood")).to_be_visible()
    press(page, "button", "Forecast")
    expect(page.frame_locator("iframe").locator(".answer")).to_contain_text("Over 2 rows", timeout=COMPILING)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").press("Enter")
    download.value.save_as(tmp_path / "forecast.xlsx")
    header, total = openpyxl.load_workbook(tmp_path / "forecast.xlsx")["Results"].values
    assert total[header.index("lower (90% interval)")] < 1000 < total[header.index("upper (90% interval)")]

    press(page, "link", "Back to the fit")
    expect(page.get_by_role("link", name="電柱-forecast")).to_be_visible()
    press(page, "button", "Take back step 1")
    expect(page.get_by_text("taken back on")).to_be_visible(timeout=COMPILING)
    assert bi.load(saved).count == 31
    # On the way down a list, two columns share a role for a moment, which the server refuses.
    assert [each for each in page.troubles if "status of 400" not in each] == []
    assert all(url.startswith((served.address, "data:")) for url in page.asked)


def test_a_warnings_advice_is_taken_with_one_button_and_its_evidence_is_printed(served, page):
    from playwright.sync_api import expect

    page.goto(f"{served.address}model/maxima")
    press(page, "button", bi.fit("chubu-wind").title)
    advice = page.get_by_role("button", name="Take this advice")
    expect(advice).to_contain_text("two-population", timeout=COMPILING)
    evidence = page.locator(".warning.misfit details p")
    expect(evidence).to_be_hidden()
    page.emulate_media(media="print")
    assert evidence.evaluate("element => element.checkVisibility()")
    page.emulate_media(media="screen")
    advice.press("Enter")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible(timeout=COMPILING)
    assert bi.load(served.folder / "chubu-wind.nc").spec.options.family == "two-population"


def test_what_is_sent_is_what_was_shown(served, page, tmp_path):
    from playwright.sync_api import expect

    (tmp_path / "old.csv").write_text("year,value\n1999,20\n")
    page.goto(f"{served.address}model/maxima")
    page.locator("#fit-file").set_input_files(tmp_path / "old.csv")
    expect(page.get_by_text("1 row understood")).to_be_visible()
    page.go_back()
    paste(page, "fit", [["year", "speed", "other (knots)"], [2001, 72, 50], [2002, 90, 60]])
    expect(page.get_by_text("2 rows understood")).to_be_visible()

    understood = page.locator("#table table").last
    page.get_by_label("Unit of speed").select_option("km/h")
    expect(understood).to_contain_text("25")
    page.get_by_label("Role of other (knots)").select_option("value")
    expect(understood).to_contain_text("25.7")  # 50 knots, where the other column's km/h would give 13.9
