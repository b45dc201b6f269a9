"""Bridge inventories through `markov`. The files are made up, in the agencies' layouts."""

import json

import pytest

from bayesinfra.catalog import find_model
from bayesinfra.records.schema import Reading
from bayesinfra.store.intake import gather
from tests.findings import found, refused

NBI = "STATE_CODE_001,STRUCTURE_NUMBER_008,YEAR_BUILT_027,DECK_COND_058,DATE_OF_INSPECT_090\n"
OTHERS = [f"C{number},1970,6,511" for number in range(5)]
XROAD = """"施設ID","施設名","架設年度_西暦","橋長(m)","点検記録_点検実施年度","点検記録_判定区分"
"35.1,135.1","甲橋","1970","12.5","2020","Ⅲ"
"35.2,135.2","乙橋
(旧道)","不明","4.0","2.021","Ⅰ"
"35.3,135.3","丙橋","2022","30.0","2023","未点検橋"
"""


@pytest.fixture
def taken(tmp_path):
    """Files, by name, as one table of inspections. A list of lines is a file of the old inventory."""

    def taken(files, **options):
        for name, text in files.items():
            text = text if isinstance(text, str) else NBI + "".join(f"08,{line}\n" for line in text)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return gather(find_model("markov").configure(options), [tmp_path / name for name in files], Reading())

    return taken


def grades(records, asset):
    return records.frame[records.frame["asset"] == asset].sort_values("time")["state"].tolist()


def test_bridges_that_share_a_number_keep_their_own_histories(taken):
    records = taken(
        {"a.txt": [*OTHERS, "X,2005,8,311", "X,1931,4,411"], "b.txt": [*OTHERS, "X,1931,3,413", "X,2005,8,313"]}
    )
    assert (grades(records, "08-X built 2005"), grades(records, "08-X built 1931")) == (["8", "8"], ["4", "3"])
    assert found(records.notes, "layout", file="a.txt", row_numbers=[7, 8])


@pytest.mark.parametrize("second", ["X,1960,4,311", "X,1960,4,911"])
def test_those_that_cannot_be_told_apart_are_left_out(taken, second):
    records = taken({"a.txt": [*OTHERS, "X,1960,8,311", second]})
    assert len(records) == 5 and found(records.notes, "skipped", row_numbers=[7, 8]).is_warning


def test_a_repeated_line_and_joined_editions_are_one_bridge(taken):
    assert grades(taken({"a.txt": [*OTHERS, "X,1960,8,311", "X,1960,8,311"]}), "08-X") == ["8"]
    joined = taken({"a.txt": ["X,1960,8,311", "Y,1960,7,311", "X,1960,7,313", "Y,1960,7,313"]})
    assert grades(joined, "08-X") == ["8", "7"]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "files",
    [
        {"a.txt": ["X,1960,4,910", "Y,1960,7,111", "Z,1960,7,120"], "b.txt": ["X,1960,6,910", "Y,1960,7,112"]},
        {"a.txt": ["X,1960,4,910", "Y,1960,7,111"], "b.txt": ["X,1960,6,910", "Y,1960,7,1111"]},
        {"CO11.txt": ["X,1960,4,910", "Y,1960,7,111"], "CO12.txt": ["X,1960,6,910", "Y,1960,7,111"]},
    ],
    ids=["a mistyped date", "the same year", "only the names differ"],
)
def test_the_later_editions_correction_stands(taken, files, step):
    records = taken(dict(list(files.items())[::step]))
    assert (grades(records, "08-X"), grades(records, "08-Z")) == (["6"], [])


def test_a_history_runs_on_into_the_new_specification(taken):
    inspections = [{"BIE01": "2", "BIE02": "20250314"}, {"BIE01": "3", "BIE02": "20251101"}]
    bridges = [
        {"BL01": 8, "BID01": "X", "BW01": 1960, "BC01": "6", "Inspections": inspections},
        {"BL01": 8, "BID01": "Y", "BW01": 1960, "BC01": "7", "Inspections": [{"BIE01": "2", "BIE02": "20230920"}]},
        {"BL01": 8, "BID01": "Z", "BW01": 1960, "BC01": "N", "Inspections": inspections},
    ]
    records = taken({"old.txt": ["X,1960,7,323", "Y,1960,7,923"], "new.json": json.dumps(bridges)})
    assert (grades(records, "08-X"), grades(records, "08-Y")) == (["7", "6"], ["7"])
    assert records.frame["time"].max() == pytest.approx(2025 + 59 / 365)
    assert found(records.notes, "skipped", row_numbers=[3])
    with refused("damaged"):
        taken({"new.json": json.dumps(bridges)[:-9]})


def test_xroad(taken):
    records = taken({"a.csv": XROAD}, covariates="橋長")
    assert records.frame[["asset", "time", "state", "橋長"]].values.tolist() == [
        ["35.1,135.1", 2020, "III", 12.5],
        ["35.2,135.2", 2021, "I", 4],
    ]
    assert records.frame["age"].fillna(-1).tolist() == [50, -1]
    assert found(records.notes, "quality", row_numbers=[5])
