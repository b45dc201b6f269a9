"""Units: stated, converted once, assumed aloud, and doubted where values do not suit them."""

import numpy as np
import pandas as pd
import pytest

from bayesinfra.findings.errors import InputError
from bayesinfra.records.cells.units import UNITS, convert, likely_unit, normalise, parse_quantity
from bayesinfra.records.joining import check_scale
from bayesinfra.records.reader import read_records
from tests.findings import codes, found, refused


# The factors are the units' definitions: 1852 m, 1609.344 m, 9.80665 m/s², 365.25 days.
@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("km/h", "m/sec", 1 / 3.6),
        ("ノット", "m/s", 1852 / 3600),
        ("kn", "m/s", 1852 / 3600),
        ("mph", "m/s", 1609.344 / 3600),
        ("0.1 m/s", "m/s", 0.1),
        ("t/m", "kN/m", 9.80665),
        ("kg", "kn", 0.00980665),
        ("MPa", "kPa", 1000),
        ("cm", "mm", 10),
        ("ヶ月", "年", 1 / 12),
        ("days", "years", 1 / 365.25),
        ("ms", "秒", 0.001),
        ("gal", "g", 1 / 980.665),
        ("m/s²", "g", 1 / 9.80665),
    ],
)
def test_factors(source, target, factor):
    assert convert(1.0, source, target) == pytest.approx(factor, rel=1e-12)


def test_every_unit_converts_there_and_back():
    for unit in UNITS:
        base = next(each.name for each in UNITS if each.dimension == unit.dimension)
        assert normalise(unit.name) == unit.name
        assert convert(convert(7.0, unit.name, base), base, unit.name) == pytest.approx(7, rel=1e-12)


def test_equal_units_leave_values_untouched_and_unlike_ones_are_refused():
    values = np.array([0.1])
    assert convert(values, "M/SEC", "m/s") is values
    with refused("not_convertible", to_unit="m/s"):
        convert(values, "kN", "m/s")


def test_quantities():
    assert parse_quantity("152.3 tf/m", "kN/m") == pytest.approx(152.3 * 9.80665)
    assert parse_quantity("12", "kN/m") == 12
    for text in ("1,234", "fast", "3 parsecs", "1e999"):
        with pytest.raises(InputError):
            parse_quantity(text, "m")


def test_likely_units():
    assert [likely_unit(ratio, "m/s") for ratio in (3.4, 1.9, 11, 1.1, 500)] == ["km/h", "knots", "0.1 m/s", None, None]
    assert likely_unit(0.11, "kN/m") == "tf/m"


@pytest.mark.parametrize(
    "text",
    [
        "speed (km/h)\n72\n",
        "風速［ｋｍ／ｈ］\n72\n",
        "speed_kmh\n72\n",
        "speed_km_h\n72\n",
        "Speed in km/h\n72\n",
        "speed (10 min) [km/h]\n72\n",
        "単位：km/h\nspeed\n72\n",
        "speed\n72\nNote: speeds are in km/h\n",
        "speed\n72 km/h\n",
        "speed (0.1 m/s)\n200\n",
    ],
)
def test_wherever_the_unit_is_stated_it_is_converted(read, text):
    records = read(text)
    assert (records.frame["value"].tolist(), records.units) == ([20], {"value": "m/s"})


def test_a_unit_is_converted_exactly_once(read):
    text = "speed (km/h)\n72\n"
    records = read(text, units={"value": "km/h"}, usual_units={"value": "km/h"}, joined={"value": "m/s"})
    assert records.frame["value"].tolist() == [20] and "unit" not in codes(records.notes)
    assert read("speed (m/s)\n20\n", usual_units={"value": "km/h"}).frame["value"].tolist() == [20]
    assert read("speed\n72\n", usual_units={"value": "km/h"}).frame["value"].tolist() == [20]
    assert found(read("speed (m/s)\n72\n", units={"value": "km/h"}).notes, "unit", written="m/s", told="km/h")


def test_a_column_of_any_unit(read):
    assert read("value\n4\n").units == {}
    assert read("value (m3/s)\n4\n").units == {"value": "m3/s"}
    assert read("value (max)\n4\n").units == {}
    assert read("value (cm)\n400\n", joined={"value": "m"}).frame["value"].tolist() == [4]
    assert found(read("value (km/h)\n72\n", joined={"value": ""}).notes, "unit", written="km/h", unit="m/s")
    assert read("value (km/h)\n72\n", joined={"year": ""}).notes == read("value (km/h)\n72\n").notes
    assert found(read("value\n4\n", joined={"value": "m"}).notes, "assumed", assumed=["value"], written="m")
    with refused("not_convertible", from_unit="m", to_unit="m/s"):
        read("value (m)\n4\n", joined={"value": "m/s"})


def test_a_column_of_fixed_unit(read):
    assert read("caissons,水平波力 (tf/m)\n1,100\n", "caissons").frame["force"].tolist() == [pytest.approx(980.665)]
    (told,) = read("caissons,force\n1,100\n", "caissons").notes
    assert (told.values["written"], told.advice.flags) == ("kN/m", ["--unit"])
    for header in ("force (stone)", "force (kN)", "force_kn", "force (10 kN/m)"):
        with refused("not_convertible", role="force", column=header):
            read(f"caissons,{header}\n1,100\n", "caissons")


def test_implausible_values_name_the_likely_unit(read):
    assert found(read("value (km/h)\n278\n334\n250\n").notes, "unit", likely="0.1 m/s")
    assert "unit" not in codes(read("value (m/s)\n27.8\n33.4\n25\n").notes)


@pytest.fixture(scope="module")
def old():
    """Annual maxima as widely spread as those of central Japan: a mean of 19 m/s and a deviation of 3.8."""
    return pd.DataFrame({"value": np.random.default_rng(1).gumbel(17.3, 3, 200)})


@pytest.mark.parametrize(
    ("speeds", "likely"),
    [
        ([37], None),
        ([28, 37, 24, 36, 32, 26, 21, 35], None),
        ([18 * 3.6], "km/h"),
        ([speed * 3.6 for speed in (15, 18, 22)], "km/h"),
        ([speed * 1.944 for speed in (15, 18, 22, 17, 19, 20)], "knots"),
        ([185], "0.1 m/s"),
    ],
)
def test_new_records_beside_the_fit(read, schemas, old, speeds, likely):
    text, joined = "value\n" + "\n".join(map(str, speeds)) + "\n", {"value": "m/s"}
    if not likely:
        assert check_scale(old, read(text, joined=joined), schemas.maxima) == []
        return
    with refused("unit_in_doubt", likely=likely):
        check_scale(old, read(text, joined=joined), schemas.maxima)
    assert check_scale(old, read(text, joined=joined, units={"value": likely}), schemas.maxima) == []
    (doubt,) = check_scale(old, read(text, joined=joined, units=joined), schemas.maxima)
    assert (doubt.code, doubt.values["written"]) == ("unit", "m/s")


def test_a_fit_with_no_unit_cannot_take_that_of_unlike_records(read, schemas, old):
    with refused("fit_without_unit", written="m/s"):
        check_scale(old * 3.6, read("value (km/h)\n60\n", joined={"value": ""}), schemas.maxima, {})


def test_a_first_file_that_looks_like_another_unit_is_refused_until_one_is_stated(read):
    text = "time,speed,direction\n2020-01-01,52,10\n"
    with refused("unit_in_doubt", role="speed", likely="0.1 m/s"):
        read(text, "winds")
    assert read(text, "winds", units={"speed": "m/s"}).frame["speed"].tolist() == [52]


@pytest.mark.parametrize(("speeds", "doubted"), [([14, 19, 16], False), ([140, 190, 160], True), ([14] * 500, True)])
def test_one_storm_is_no_change_of_unit_in_an_hourly_series(schemas, speeds, doubted):
    hours = pd.DataFrame({"value": 3 * np.sqrt(-np.log(np.linspace(1e-6, 0.999, 8760)))})
    new = read_records(pd.DataFrame({"value": speeds}), schemas.maxima)
    assert bool(check_scale(hours, new, schemas.maxima)) == doubted


@pytest.mark.parametrize("speed", [18, 290])
def test_a_unit_that_an_update_states_is_not_advised_away(schemas, old, speed):
    new = read_records(pd.DataFrame({"value (km/h)": [speed]}), schemas.maxima, units={"value": "m/s"})
    told = [note for note in (*new.notes, *check_scale(old, new, schemas.maxima)) if note.is_warning]
    assert told[-1].values["written"] == "km/h"
    assert not any("likely" in note.values for note in told)


@pytest.mark.parametrize(
    "line", ["Note: converted from knots", "Original unit: mph", "Station height (m)", "Over 25 m/s"]
)
def test_a_unit_that_is_only_mentioned_is_not_the_tables(read, line):
    records = read(f"{line}\nyear,value\n1950,20\n")
    assert (records.frame["value"].tolist(), records.units) == ([20], {})
