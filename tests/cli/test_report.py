"""The report and the CSV output, on made-up stations."""

import csv
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.engine.results import Chart, Estimate
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import say
from bayesinfra.report import basis, figures
from bayesinfra.report.history import history_charts
from bayesinfra.report.tables import change_cells, frame_cells, merged_notes

NAMES = ["<script>alert(1)</script>", "=1+1", "岐阜", "$x^$ [bold]", "Tsu"]  # five, as in Chubu: one graph to compile


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.drawn, self.inside = [], [], [], [], 0
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.inside += tag == "svg"
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_endtag(self, tag):
        self.inside -= tag == "svg"

    def handle_data(self, data):
        if self.tags and self.tags[-1] != "style":
            (self.drawn if self.inside else self.text).append(data)


@pytest.fixture(scope="module")
def stations():
    values = np.random.default_rng(0).gumbel(20, 3, (30, len(NAMES))).round(1)
    return pd.DataFrame(values, columns=NAMES).assign(year=range(1990, 2020)).melt("year", var_name="station")


@pytest.fixture(scope="module")
def fit(stations):
    return bi.fit("maxima", stations, dependence="none", title=NAMES[0])


def test_report_is_self_contained_and_names_stay_text_in_figures_too(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "_fonts", lambda: ["DejaVu Sans"])
    fit.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    for name in NAMES:
        assert name in "".join(page.text)
        assert name in "".join(page.drawn)


def test_report_opens_with_the_answer_and_its_warnings(tmp_path):
    shock = pd.DataFrame({"event": ["made up"], "caissons": [40], "slid": [35], "limit_friction": [0.35]})
    fit = bi.fit("kuji").update(shock)
    fit.report(tmp_path / "report.html")
    text = "".join(Page(tmp_path / "report.html").text)
    parts = [fit.answer.sentence, "Warning (surprise)", "Figures", "History of updates", "Checks", "Beta(3, 2)", "pymc"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_picture_of_the_updates_names_their_events_and_nothing_stands_twice(tmp_path):
    storm = pd.DataFrame({"event": ["made up"], "caissons": [40], "slid": [11], "limit_friction": [0.5]})
    first = bi.fit("kuji")
    fit = first.update(storm)
    (chart,) = history_charts(fit)
    (axes,) = figures.drawing(chart).axes
    assert [each.get_text() for each in axes.get_yticklabels()] == ["0: 1991-02", "1: made up"]
    for (low, high), each in zip(axes.collections[0].get_segments(), (first, fit), strict=True):
        assert [low[0], high[0]] == pytest.approx(np.quantile(each.draws("friction_mean"), [0.05, 0.95]))
    fit.report(tmp_path / "report.html")
    text = "".join(Page(tmp_path / "report.html").text)
    assert (text.count(fit.answer.sentence), "Parameters" in text) == (1, False)
    assert all(part in text for part in ("slid ~ Binomial", "Ranks of the draws", "Predictive check of slid"))


def test_an_answer_stays_one_line_a_year_later_and_names_no_place_called_all():
    before, after = ([Estimate("level", 20.0, {"group": "all", "year": y, "period": 50}).row(0.9)] for y in (1, 2))
    assert change_cells(before, after, 0.9).rows == [["level", "period 50", "", "20.0", "20.0"]]
    assert [row[1] for row in change_cells(before, before + after, 0.9).rows] == [f"year {y}, period 50" for y in "12"]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_an_axis_in_millions_says_so_at_each_tick(scale):
    chart = Chart("", "", lambda figure: figure.subplots().set(xlim=(4e5, 3e6), xscale=scale))
    drawn = figures.svg(chart)
    assert (">500,000<" in drawn, ">1.5M<" in drawn, ">1e6<" in drawn) == (True, True, False)


def test_more_than_two_results_are_a_table(fit):
    assert fit.answer.sentence.count("interval") == 2
    assert next(iter(fit.charts())).title == "The 50-year level of each group"
    assert [row[0] for row in basis.result_cells(fit, 10).rows] == ["return level"] * len(NAMES)


def test_report_keeps_the_order_of_the_file_and_sets_idle_priors_apart():
    storms = pd.DataFrame({"event": ["z", "a"], "caissons": 40, "slid": [11, 9], "limit_friction": 0.5})
    fit = bi.fit("friction", storms)
    records, priors = basis.record_cells(fit), basis.prior_cells(fit)
    assert [row[records.header.index("event")] for row in records.rows] == ["z", "a"]
    assert [row[0] for row in priors.rows] == ["friction_mean", "shared_error"]
    assert "site_sd = HalfNormal(0.08)" in priors.note


def test_midnight_keeps_its_time_among_other_times_only():
    times = pd.DataFrame({"time": pd.to_datetime(["2024-01-01 00:00", "2024-01-01 01:00", None])})
    assert frame_cells(times).rows == [["2024-01-01 00:00"], ["2024-01-01 01:00"], [""]]
    assert frame_cells(times[:1]).rows == [["2024-01-01"]]


def test_every_printed_page_names_the_report_and_a_failed_sampler(tmp_path):
    with pytest.raises(bi.SamplingError) as failed:
        bi.fit("kuji", draws=15, title='"A" & </style>')
    failed.value.fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    footer = re.sub(r"\\(\w+) ", lambda found: chr(int(found[1], 16)), page[: page.index("</style>")])
    assert '"A" & </style>' in footer
    assert "THE SAMPLER FAILED" in footer


def test_records_too_few_to_check_are_not_called_absent(cli):
    Path("few.csv").write_text("year,value\n2001,20\n2002,25\n2003,22\n2004,28\n2005,21\n")
    assert "too few" in cli("fit", "maxima", "few.csv", "--report", "few.html").out
    assert all(text in "".join(Page("few.html").text) for text in ("too few", "5 records from few.csv"))


def test_names_stay_text_in_csv_and_on_the_terminal(cli, stations, fit):
    stations.to_csv("stations.csv", index=False)
    fit.save("fit.nc")
    predict = ("predict", "fit.nc", "return_level", "--at", "period=50")
    for command in (("read", "maxima", "stations.csv"), (*predict, "--csv")):
        cells = [cell for row in csv.reader(io.StringIO(cli(*command).out)) for cell in row]
        assert any(cell.endswith("=1+1") for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)
    assert all(text in cli(*predict).out for text in (NAMES[3], "period (years)"))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plot_and_jupyter_show_the_fit(fit):
    from matplotlib import pyplot

    figure = fit.plot()
    figure.savefig(io.BytesIO())
    assert any(axes.lines for axes in figure.get_axes())
    pyplot.close(figure)
    assert "<script>" not in fit._repr_html_()
    assert "90% credible interval" in fit._repr_html_()


def test_what_is_said_alike_of_several_files_is_said_once():
    notes = [note("assumed", say("read as cp932."), place=Place(f"{year}.csv")) for year in (2020, 2021, 2022)]
    notes.append(note("skipped", say("2 left out."), place=Place("2021.csv")))
    assert [each.message for each in merged_notes(notes)] == [
        "Each of 2020.csv, 2021.csv and 2022.csv: read as cp932.",
        "2021.csv: 2 left out.",
    ]
