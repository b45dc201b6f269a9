"""Splitting one file into groups."""

import pytest

from bayesinfra.findings.errors import InputError
from bayesinfra.records.groups import read_groups
from bayesinfra.records.schema import Reading
from tests.findings import found, refused


@pytest.fixture
def split(tmp_path, schemas):
    def split(text, by, schema=schemas.maxima):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_groups(tmp_path / "a.csv", schema, Reading(), by)

    return split


@pytest.mark.parametrize("by", ["station", "site", "地点"])
def test_a_bad_cell_costs_only_its_group(split, by):
    groups = split("site,value (km/h)\nB,72\nA,2o\nB,\n,36\nC,NA\nA,36\nB,90\n", by)
    assert list(groups.parts) == ["B", "A", "C"]
    sound = groups.parts["B"]
    assert sound.frame[["value", "_row"]].values.tolist() == [[20, 2], [25, 8]]
    assert sound.units == {"value": "m/s"} and found(sound.notes, "skipped", row_numbers=[4])
    assert found([groups.parts["A"].finding], "not_a_number", row=3, column="value (km/h)")
    assert isinstance(groups.parts["C"], InputError)
    assert found(groups.notes, "skipped", row_numbers=[5])


def test_any_other_header_splits_and_is_not_kept(split):
    parts = split("office,year,value\nnorth,1950,20\nsouth,1950,21\n", "Office").parts
    assert list(parts) == ["north", "south"]
    assert list(parts["north"].frame) == ["year", "value", "_file", "_row"]
    assert list(split("year,value\n1950,20\n1951,21\n", "year").parts) == ["1950", "1951"]


def test_a_wide_table_splits_by_its_columns(split):
    parts = split("year,Gifu,Tsu\n1950,20,2o\n1951,21,22\n", "station").parts
    assert parts["Gifu"].frame["value"].tolist() == [20, 21]
    assert found([parts["Tsu"].finding], "not_a_number", row=2, column="Tsu")


def test_groups_share_the_evidence_on_dates(split, schemas):
    text = "station,time,speed,direction\nA,01/02/2019,1,0\nB,13/02/2019,1,0\nC,14/02/2019,-1,0\n"
    parts = split(text, "station", schemas.winds).parts
    assert parts["A"].frame["time"][0].month == 2
    assert found([parts["C"].finding], "too_low", value=0)


@pytest.mark.parametrize("by", ["ofice", "station"])
def test_an_unknown_column_lists_the_headers(split, by):
    with refused("unknown", name=by, valid=["office", "value"]):
        split("office,value\nnorth,20\n", by)
