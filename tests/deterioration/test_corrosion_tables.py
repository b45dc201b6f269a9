"""Reading surveys, above all in the layout of the paper's Table 5."""

import warnings

import openpyxl
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.deterioration.corrosion.survey import choose_classes
from bayesinfra.findings.errors import InputError
from bayesinfra.job import plan
from tests.findings import refused

HEAD = ["杉 素 材", "", "~10", "~20", "~30", "~40", "調査本数", ""]
YOUNG = ["3 年未満", "", "75.0", "", "12.5", "12.5", "", "8"]
OLDER = ["3~6年", "", "50.0", "30.0", "", "20.0", "10", ""]
OLDEST = ['6~9"', "", "33.3", "66.7", "", "", "", "1,200"]
TOTAL = ["", "", "", "", "", "", "", "1,218本"]
BLOCK = [HEAD, YOUNG, OLDER, OLDEST, TOTAL]
COUNTS = [
    [0, 3, 0, 10, 6],
    [0, 3, 20, 30, 1],
    [0, 3, 30, 40, 1],
    [3, 6, 0, 10, 5],
    [3, 6, 10, 20, 3],
    [3, 6, 30, 40, 2],
    [6, 9, 0, 10, 400],
    [6, 9, 10, 20, 800],
]
COLUMNS = ["age_from", "age_to", "depth_from", "depth_to", "count"]


@pytest.fixture
def read(tmp_path):
    def run(rows, mark="\t", encoding="utf-8", **keywords):
        path = tmp_path / "table.txt"
        path.write_text(rows if isinstance(rows, str) else "\n".join(map(mark.join, rows)) + "\n", encoding=encoding)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return bi.read("corrosion", path, **keywords)

    return run


def said(frame, code):
    """The values of each such note, with its row."""
    return [note.get("values", {}) | note.get("place", {}) for note in frame.attrs["notes"] if note["code"] == code]


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16"])
def test_a_pasted_block_becomes_counts(read, encoding):
    frame = read([["第 5 表"], [], *BLOCK, [], ["注：参考文献(8)より転載。"]], encoding=encoding)
    assert frame[COLUMNS].values.tolist() == COUNTS
    assert set(frame["group"]) == {"杉素材"}
    assert not said(frame, "row_total")


def test_each_block_is_a_group(read):
    frame = read([*BLOCK, ["P F~1 種", *HEAD[1:]], OLDER])
    assert frame.groupby("group")["count"].sum().to_dict() == {"杉素材": 1218, "PF-1種": 10}


def test_a_cell_too_many_is_refused_by_row(read):
    with refused("extra_cell", row=3, line="杉素材 3~6年", found="10.0"):
        read([HEAD, YOUNG, ["3~6年", "", "50.0", "30.0", "", "10.0", "10.0", "10"]])


def test_cells_that_may_be_percentages_or_counts_are_asked_about(read):
    with refused("percent_or_counts", row=2):
        read([["", "~10", "~20", "~30"], ["0~3", "90", "6", "4"], ["3~6", "70", "20", "10"]])


def test_counts_that_miss_a_size_or_total_are_warned_of(read):
    frame = read([HEAD, YOUNG, ["3~6年", "", "74.2", "22.6", "", "", "", "31"], TOTAL])
    short, total = said(frame, "row_total")
    assert (short["row"], short["line"], short["counted"], short["size"]) == (3, "杉素材 3~6年", 30, 31)
    assert (total["row"], total["total"]) == (4, 1218)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (["3~6年", "", "50.0", "30.0", "", "20", "", ""], "row_total"),
        (["3~6年", "", "50.0", "30.0", "7.5", "12.5", "", ""], "no_size"),
        (["3~6年", "", "50.0", "3O.0", "", "20.0", "10", ""], "bad_cell"),
        (["3~6年", "", "50.0", "-30", "", "20.0", "10", ""], "bad_cell"),
        (["21年以上", *OLDER[1:]], "no_age_band"),
        (["", *OLDER[1:]], "no_age_band"),
    ],
)
def test_a_broken_row_is_refused(read, row, code):
    with refused(code, row=3):
        read([HEAD, YOUNG, row])


def test_a_heading_without_rows_is_not_blamed_on_spaces(read):
    with pytest.raises(InputError) as caught:
        read([HEAD])
    assert caught.value.finding.code != "spaces"


def test_spaces_cannot_stand_for_tabs(read):
    with refused("spaces"):
        read(BLOCK, mark=" ")


@pytest.mark.parametrize("scale", [1, 0.01])
def test_a_workbook_with_merged_labels_and_per_cent_cells(tmp_path, scale):
    book = openpyxl.Workbook()
    book.active.append(HEAD)
    for row in (YOUNG, OLDER, OLDEST):
        size = int((row[-1] or row[-2]).replace(",", ""))
        book.active.append([row[0], None, *(float(cell) * scale if cell else None for cell in row[2:6]), size])
    for row in range(1, 5):
        book.active.merge_cells(f"A{row}:B{row}")
    book.save(tmp_path / "table.xlsx")
    assert bi.read("corrosion", tmp_path / "table.xlsx")[COLUMNS].values.tolist() == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        "age,0-1 cm,1-2 cm,2-3 cm,3-4 cm\n0-3,6,0,1,1\n3-6,5,3,0,2\n6-9,400,800,0,0\n",
        "age,<10,<20,<30,<40,total\nunder 3 years,6,,1,1,8\n3 to 6,5,3,-,2,10\n6–9,400,800,,,1200\ntotal,411,803\n",
        "経年;～10;～20;～30;～40;本数\n０～３;75;;12,5;12,5;8\n3〜6;50%;30%;;20%;10\n6～9;33,3;66,7;;;1.200\n",
    ],
)
def test_other_spellings_of_the_table(read, text):
    frame = read(text)
    assert frame[COLUMNS].values.tolist() == COUNTS
    assert "group" not in frame


def test_the_users_unit_reaches_the_table(read):
    assert read(BLOCK, units={"depth": "cm"})["depth_to"].max() == 400


def test_the_papers_own_table_gives_the_bundled_counts(read, shared):
    paper = shared.parent / "papers" / "motoori-enomoto-wind-and-poles.txt"
    if not paper.exists():
        pytest.skip("the paper is absent")
    text = paper.read_text(encoding="utf-8")
    table = text[text.index("第 5 表") : text.index("3.2 考")]
    with refused("extra_cell", line="PF-1種 3 年未満"):
        read(table)
    placed = table.replace("\t\t3.1\t3.8\t0.8\t\t", "\t0.8\t3.1\t3.8\t0.8\t0.8\t")
    frame = read(placed.replace("\t0.8\t0.8\t130", "\t\t130"))
    names = {"杉素材": "untreated", "PF-1種": "PF-1", "クレソート柱": "creosote"}
    bundled = bi.read("pole-decay")
    assert frame[COLUMNS].values.tolist() == bundled[COLUMNS].values.tolist()
    assert frame["group"].map(names).tolist() == bundled["group"].tolist()
    assert sum("size" in each for each in said(frame, "row_total")) == 1
    assert (2.4, 63) in [(each.get("written"), each.get("size")) for each in said(frame, "assumed")]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("age_from,age_to,depth_from,depth_to,count\n6,3,0,10,4\n", "age_to"),
        ("age_from,age_to,depth_from,depth_to,count\n0,3,20,10,4\n", "depth_to"),
        ("age,depth\n5,-3\n", "depth"),
        ("age,depth\n1985,3\n", "age"),
    ],
)
def test_impossible_rows_are_refused(read, text, column):
    with pytest.raises(InputError) as caught:
        read(text)
    assert (caught.value.finding.place.row, caught.value.finding.place.column) == (2, column)


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        ([0, 5, 10], [5, 10, 15], (5, 40)),
        ([0, 10, 30, 60], [10, 30, 60, None], (10, 20)),
        ([0, 11, 21], [10, 20, 30], (10, 20)),
        ([0, 10, 20], [9, 19, 29], (10, 20)),
        ([0, 0.5, 1], [0.5, 1, 1.5], (0.5, 40)),
        ([0, 25], [25, 50], (25, 10)),
    ],
)
def test_the_class_width_follows_the_table(lower, upper, expected):
    table = pd.DataFrame({"age": 5, "depth_from": lower, "depth_to": upper, "count": 3})
    assert choose_classes(plan("corrosion", table).records(), None, None) == expected
