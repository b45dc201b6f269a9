"""What a bridge takes from a directional fit: the width of its sectors, and what the fit lacks."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from bayesinfra.decisions.bridge import reliability
from bayesinfra.decisions.bridge.exposure import exposure
from bayesinfra.decisions.bridge.inputs import Deck, StaticStress, Strength, Wind
from bayesinfra.decisions.bridge.response import Member
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.wind.directional import compass


def site(count, names, axis=0, corrected=True, warnings=()):
    """Under one draw of a Gumbel(25, 3) that is shared evenly among `count` sectors."""
    values = {"annual_mode": 25 - 3 * np.log(count), "annual_scale": 3.0}
    frozen = {"equation": {}} if corrected else {}
    options = SimpleNamespace(sectors=count)
    fit = SimpleNamespace(
        options=options,
        spec=SimpleNamespace(name="directional", options=options, frozen=frozen),
        labels=lambda _: list(names),
        draws=lambda name, most=None: np.full((1, len(names)), values[name]),
        warnings=warnings,
    )
    return exposure(Wind(fit="site.nc"), Deck(axis=axis), fit)


def warned(*arguments, **options):
    return [note.code for note in site(*arguments, **options).notes if note.is_warning]


@pytest.mark.parametrize(("count", "axis"), [(4, 45), (4, 0), (8, 22.5), (12, 15), (16, 11.25)])
def test_an_even_wind_breaks_the_bridge_as_often_however_it_is_cut(count, axis):
    speeds, yaws = np.linspace(20, 130, 1101), np.radians(np.arange(0.25, 90, 0.5))
    yearly = stats.gumbel_r.logcdf(speeds[:, None] / np.cos(yaws), 25, 3).mean(axis=1)
    breaking = stats.lognorm(np.sqrt(np.log(1.0225)) / 2, scale=70 / 1.0225**0.25)
    expected = integrate.simpson(-np.expm1(100 * yearly) * breaking.pdf(speeds), x=speeds)
    found = site(count, compass.names(count), axis)
    member = Member(StaticStress(critical_speed=70), Strength(variation=0.15))
    failure = reliability.failure(found.winds, found.shares, member, 100)
    assert expected == pytest.approx(2.1e-5, rel=0.03)
    assert failure.total[0] == pytest.approx(expected, rel=0.01)
    assert failure.sectors.shape == (1, count)


def test_missing_sectors_are_told_once_though_the_table_has_a_row_for_all():
    assert warned(16, ["SE", "NW", "all"]) == ["some_sectors"]
    assert (
        warned(16, ["SE", "NW"], warnings=[Finding("some_sectors", say("Only 2 of the 16 sectors are known."))]) == []
    )
    assert warned(4, [*compass.names(4), "all"]) == []


def test_a_wind_without_a_typhoon_factor_is_a_warning():
    assert warned(4, compass.names(4), corrected=False) == ["uncorrected"]
    assert warned(16, ["all"]) == ["uncorrected"]
