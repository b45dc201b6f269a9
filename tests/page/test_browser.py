"""In real Chromium, from a Japanese sheet with unknown headers to a report, an update and a forecast. Made-up poles."""

import os
import re
import shutil

import numpy as np
import openpyxl
import pytest
from scipy.special import ndtr

import bayesinfra as bi
from bayesinfra.records.files import bundled

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not (CHROMIUM or os.environ.get("BAYESINFRA_NEEDS_BROWSER")), reason="Chromium is not installed"
)
MARKUP = "<img src=x onerror=alert(1)>"
COMPILING = 300_000
DATASETS = bundled.folder("datasets")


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

    expect.set_options(timeout=30_000)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page = browser.new_page(
            viewport={"width": 1200, "height": 800}, permissions=["clipboard-read", "clipboard-write"]
        )
        page.set_default_timeout(30_000)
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
        settled(page)
        assert control.evaluate("list => list === document.activeElement")
    assert control.evaluate("list => list.selectedOptions[0].text") == choice


def paste(page, goal, rows):
    tab_to(page, page.locator(f"#{goal}-cells"))
    cells = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
    page.evaluate("cells => navigator.clipboard.writeText(cells)", cells)
    page.keyboard.press("ControlOrMeta+V")
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")


def drop(page, files, x=5, y=300):
    """As the system drags files from outside the browser; by default into the margin, beside any box."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, files)), "dragOperationsMask": 1}
    for stage in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": stage, "x": x, "y": y, "data": data})


def fill(page, values):
    for name, value in values.items():
        control = page.locator(f"[id='{name}']")
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(value)
            control.press("Tab")
        settled(page)


def settled(page):
    page.locator("[aria-busy=true]").wait_for(state="detached")


def worked(page, button):
    """Press it, and wait for the job's end. A failure shows at once, and as itself."""
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).dblclick()
    page.wait_for_url(re.compile(r"[?&](job|tried)="), timeout=COMPILING)
    assert page.locator(".error").all_inner_texts() == []


def test_from_a_sheet_to_a_report_an_update_and_a_forecast(served, page, tmp_path):
    from playwright.sync_api import expect

    page.goto(served.address)
    with page.expect_navigation():
        page.get_by_role("link", name="How many assets").press("Enter")
    sheet = tmp_path / "電柱.csv"
    rows = [["電柱の被害"], *poles(["台風甲", "台風乙", "台風丙", MARKUP], wrong=True)]
    sheet.write_bytes("".join(",".join(map(str, row)) + "\r\n" for row in rows).encode("cp932"))
    with page.expect_navigation():
        drop(page, [sheet])
    expect(page.get_by_role("alert")).to_contain_text("Say which column is which")
    for header, role in zip(rows[1], ("event", "asset", "intensity", "total", "failed"), strict=True):
        choose(page, f"Role of {header}", role)
    choose(page, "Unit of 観測記録", "km/h")
    expect(page.locator("tr.named", has_text="測定不能?").locator("th")).to_have_text("23")
    expect(page.locator("tr.named + tr [role=alert]")).to_contain_text("row 23, column '観測記録'")

    press(page, "button", "Leave out row 23")
    expect(page.get_by_text("31 rows understood")).to_be_visible()
    page.get_by_text("Priors: what you knew").press("Enter")
    fill(page, {"lower.median": "30", "median.median": "55", "upper.median": "100", "saved.name": "電柱"})
    expect(page.locator("[id='picture.median']")).to_contain_text("90% sure of 30.0 to 100")
    worked(page, "Fit")
    expect(page.locator(".answer")).to_contain_text("The median capacity")
    saved = served.folder / "電柱.nc"
    fit = bi.load(saved)
    assert [path.name for path in served.folder.glob("電柱*")] == ["電柱.nc"]
    assert fit.priors["median"].median == 55
    assert fit.answer_rows()[0]["lower"] < 60 < fit.answer_rows()[0]["upper"]

    press(page, "link", "Read the report")
    expect(page.get_by_role("cell", name=MARKUP).first).to_be_visible()
    assert page.locator("figure svg").first.bounding_box()["y"] < 400
    press(page, "link", "Back to the fit")

    paste(page, "update", poles(["台風丁"]))
    expect(page.get_by_text("8 rows understood")).to_be_visible()
    expect(page.locator("#pending")).to_have_text("8 rows will be added.")
    worked(page, "Update")
    expect(page.get_by_role("heading", name="Before and after")).to_be_visible(timeout=COMPILING)
    expect(page.locator("figure svg")).to_contain_text("1: 台風丁")
    assert bi.load(saved).count == 39

    paste(page, "forecast", [["工区", "観測記録", "立っていた柱"], ["北", 216, 1000], [MARKUP, 216, 1000]])
    expect(page.get_by_role("alert")).to_contain_text("the last update was of 台風丁")
    press(page, "button", "Use “Event: new”")
    expect(page.get_by_text("2 rows understood")).to_be_visible()
    worked(page, "Forecast")
    expect(page.frame_locator("iframe").locator(".answer")).to_contain_text("Over 2 rows", timeout=COMPILING)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").press("Enter")
    download.value.save_as(tmp_path / "forecast.xlsx")
    header, total = openpyxl.load_workbook(tmp_path / "forecast.xlsx")["Results"].values
    assert total[header.index("lower (90% interval)")] < 1000 < total[header.index("upper (90% interval)")]

    press(page, "link", "Back to the fit")
    expect(page.locator(".entries", has_text="Over 2 rows")).to_be_visible()
    press(page, "button", "Take back step 1")
    expect(page.get_by_text("retracted 20")).to_be_visible(timeout=COMPILING)
    assert bi.load(saved).count == 31
    # On the way down a list, two columns share a role for a moment, which the server refuses.
    assert [each for each in page.troubles if "status of 400" not in each] == []
    assert all(url.startswith((served.address, "data:")) for url in page.asked)


def test_a_warnings_advice_is_taken_with_one_button_and_its_evidence_is_printed(served, page):
    from playwright.sync_api import expect

    page.goto(f"{served.address}model/maxima")
    page.locator("button[value=chubu-wind]").click()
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


def test_each_mistake_comes_into_view_at_its_field_and_goes_when_mended(served, page):
    from playwright.sync_api import expect

    page.goto(f"{served.address}form/fit?model=lifetime&option.family=gumbo")
    expect(page.locator(".field:has([aria-invalid=true]) + .error")).to_be_in_viewport()
    fill(page, {"option.family": ""})
    expect(page.locator(".error")).to_have_count(0)

    page.get_by_text("Priors: what you knew").click()
    prior = page.locator("fieldset input").last.get_attribute("id").partition(".")[2]
    for typed, part, told in (
        (("many", "2", "3"), "lower", "must be a number, not 'many'"),
        (("３．５", "2", "1"), "lower", "must be below the upper bound"),
        (("1", "5", "3"), "median", "between the two bounds"),
        (("1", "2", ""), "upper", "Give the upper bound too"),
    ):
        fill(page, {f"{name}.{prior}": value for name, value in zip(("lower", "median", "upper"), typed, strict=True)})
        expect(page.locator("fieldset .error")).to_contain_text(told)
        expect(page.locator("[aria-invalid=true]")).to_have_id(f"{part}.{prior}")
    press(page, "button", "Fit")
    expect(page.locator(".error")).to_be_in_viewport()
    fill(page, {f"upper.{prior}": "3"})
    expect(page.locator(".error")).to_have_count(0)


def test_several_files_are_dropped_at_once_and_a_cell_is_corrected_where_its_error_is(served, page, tmp_path):
    from playwright.sync_api import expect

    for year, speed in ((2001, "20"), (2002, "2O"), (2003, "25")):
        (tmp_path / f"{year}.csv").write_text(f"year,speed (m/s)\n{year},{speed}\n{year + 10},30\n")
    page.goto(f"{served.address}model/maxima")
    drop(page, sorted(tmp_path.glob("200*.csv")))
    page.get_by_label("New value for row 2").fill("21")
    page.keyboard.press("Enter")
    expect(page.get_by_text("6 rows understood")).to_be_visible()
    assert "2O" in (served.folder / "records" / "2002.csv").read_text()


def test_from_published_curves_to_a_map_and_a_yearly_risk(served, page, tmp_path):
    from playwright.sync_api import expect

    def attach(name, file):
        page.locator(f"[id='{name}.file']").set_input_files(file)
        expect(page.locator(f"[id='{name}']")).to_have_value(f"records/{file.name}")
        settled(page)

    page.goto(f"{served.address}model/fragility")
    press(page, "link", "Start from published curves, with no records")
    attach("option.curves", DATASETS / "simulated-quake-curves.csv")
    worked(page, "Fit")
    with page.expect_navigation():
        page.locator("#forecast-file").set_input_files(DATASETS / "simulated-quake-houses.csv")
    attach("read.map", DATASETS / "simulated-quake-map.csv")
    fill(page, {"at.by": "district", "at.survey": "3", "at.geojson": "true"})
    worked(page, "Forecast")
    expect(page.frame_locator("iframe").get_by_role("cell", name="D01").first).to_be_visible()
    assert page.frame_locator("iframe").locator("figure").count() > 2
    expect(page.get_by_role("link", name="Download the GeoJSON file")).to_be_visible()

    press(page, "link", "Back to the fit")
    press(page, "link", "Yearly risk")
    curve = tmp_path / "hazard.csv"
    curve.write_text("PGA (g),annual_rate\n" + "".join(f"{x},{1e-4 * x**-2}\n" for x in np.geomspace(0.01, 20, 30)))
    attach("key.hazard.curve", curve)
    fill(page, {"key.assets.value": "2000万円", "key.assets.loss_ratios": "20%, 100%", "key.discount_rate": "4%"})
    fill(
        page,
        {f"key.alternatives.0.{k}": v for k, v in {"name": "brace", "cost": "5万円", "median_factor": "1.3"}.items()},
    )
    worked(page, "Run the study")
    expect(page.frame_locator("iframe").get_by_role("cell", name="brace").first).to_be_visible()


def test_from_records_to_a_repair_programme_in_japanese(served, page):
    from playwright.sync_api import expect

    page.goto(f"{served.address}model/markov")
    press(page, "link", "日本語")
    try:
        with page.expect_navigation():
            drop(page, [DATASETS / "simulated-bridge-grades.csv"])
        worked(page, "推定")
        expect(page.locator(".answer")).to_contain_text("信用区間")
        page.locator("a[href*=repair-programme]").click()
        page.locator("button.main").click()
        expect(page.locator(".field:has([id='key.costs.discount_rate']) + .error")).to_be_in_viewport()
        costs = {"discount_rate": "4%", "per": "asset"}
        for number, (grade, cost) in enumerate({"II": "300万円", "III": "1200万円", "IV": "4000万円"}.items()):
            costs |= {f"by_grade.{number}.name": grade, f"by_grade.{number}.value": cost}
        fill(
            page,
            {f"key.costs.{name}": value for name, value in costs.items()}
            | {"key.budget": "1億円", "key.horizon": "10"},
        )
        worked(page, "検討を実行")
        expect(page.frame_locator("iframe").locator(".answer")).to_contain_text("予算")
        assert "答え" in openpyxl.load_workbook(served.folder / "results" / "repair-programme.xlsx").sheetnames
        assert page.request.get(f"{served.address}japanese.ttf").ok
    finally:
        page.context.clear_cookies()
