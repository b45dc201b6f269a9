"""Nakagawa's figures, and effects on influence lines. No sampler runs here."""

import itertools

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.records.errors import InputError
from bayesinfra.traffic import Traffic, influence, nakagawa


def test_the_yokohama_reference_needs_no_records():
    upper, *others = bi.reference("yokohama-traffic")
    assert upper.frame["count"].tolist() == [7, 10, 16, 31, 52]
    expected = {
        "exact, before the cap": [1.054, 0.753, 0.602, 0.467, 0.392],
        "eq. 4.2, before the cap": [1.282, 1.069, 0.900, 0.729, 0.630],
        "eq. 4.2": [1, 1, 0.900, 0.729, 0.630],
        "Tokyo survey": [0.897, 0.752, 0.594, 0.420, 0.336],
        "specification": [325 / 350, *[300 / 350] * 4],
    }
    for column, values in expected.items():
        assert upper.frame[column].tolist() == pytest.approx(values, abs=6e-4)
    assert "no records" in upper.note
    weights, time = (table.frame for table in others[-2:])
    assert (weights["equal weights"] < weights["exact compound sum"]).all()
    assert time["times an hour by t2"].tolist() == pytest.approx([0.6, 0.3, 0.15, 0.06, 0.03])


def test_the_reference_turns_seconds_into_metres():
    records = pd.DataFrame({"headway (s)": [1.0, 5.0]})
    assert "Mean headway 60 m" in bi.reference("traffic", records, speed=72)[0].note
    with pytest.raises(InputError, match="speed"):
        bi.reference("traffic", records)


@pytest.mark.parametrize(
    ("n", "exact", "fitted"),
    [
        (10, (2.413, 0.349), (2.448, 0.321)),
        (100, (1.349, 0.728), (1.332, 0.717)),
        (1000, (1.102, 0.906), (1.076, 0.882)),
    ],
)
def test_alpha(n, exact, fitted):
    assert nakagawa.alpha_exact(n, 0.001) == pytest.approx(exact, abs=6e-4)
    assert nakagawa.alpha_fitted(n, 0.001) == pytest.approx(fitted, abs=6e-4)


def test_equation_2_4_against_simulated_headways():
    places = np.random.default_rng(0).poisson(3.0, (200_000, 25)).cumsum(axis=1)
    shares = np.bincount((places <= 20).sum(axis=1), minlength=15)[:15] / len(places)
    assert nakagawa.count_chance(np.arange(15), 20, 3.0) == pytest.approx(shares, abs=0.003)


def test_reproduce_covers_the_tables_and_says_what_is_unsafe():
    rows = {row.name: row for row in Traffic.printed()}
    assert [sum(name.startswith(f"Table {n}") for name in rows) for n in (1, 2, 3)] == [10, 18, 20]
    assert all(row.note for row in rows.values() if row.status != "match")
    assert all(row.status == "match" for name, row in rows.items() if name.startswith(("Table 1", "Table 2: C")))
    assert "is unsafe" in rows["Eq. 2.27 against exact: αmax, n 1,000, θ 0.001"].note
    zeta = rows["Eq. 3.12 against exact: ζmin, μ 30, θ 0.0001"]
    assert (zeta.printed, zeta.computed) == pytest.approx((0.777, 0.399), abs=6e-4)
    assert "is unsafe" in zeta.note


def line(position, ordinate):
    return influence.read(pd.DataFrame({"position (m)": position, "ordinate": ordinate}))[0]


def test_a_line_splits_at_crossings_jumps_and_supports():
    def spans(*columns):
        return np.array([(part.start, part.end, part.area) for part in line(*columns)]).round(9).tolist()

    assert spans([0, 10, 40, 50], [0, 2, -1, 0]) == [[0, 30, 30], [30, 50, -10]]
    assert spans([0, 25, 25, 100], [0, -0.25, 0.75, 0]) == [[0, 25, -3.125], [25, 100, 28.125]]
    assert spans([0, 5, 10, 15, 20, 30], [0, 1, 1e-15, 1, 0, 0]) == [[0, 10, 5], [10, 20, 5]]


def test_a_bad_line_is_refused():
    with pytest.raises(InputError, match=r"column 'position \(m\)': positions must not decrease"):
        line([0, 20, 10], [0, 1, 0])
    with pytest.raises(InputError, match="an ordinate that is not 0"):
        line([0, 20], [0, 0])


@pytest.mark.parametrize(("far", "worst", "loaded"), [(1, 10 * 500 - 100 + 50, 1), (9, 7 * 950 - 100, 2)])
def test_one_loaded_span_can_govern_over_two(far, worst, loaded):
    """Three spans of 100 m with areas 500, -100 and 50 × far; 10 kN/m on one span, 7 on two, and 1 at the least."""
    found = influence.effect(
        line([0, 50, 100, 150, 200, 250, 300], [0, 10, 0, -2, 0, far, 0]),
        1,
        upper=lambda lengths: np.where(lengths > 150, 7.0, 10.0)[None],
        lower=lambda lengths: np.ones((1, len(lengths))),
    )
    assert found.worst == pytest.approx([worst])
    assert len(found.loaded) == loaded
    assert found.each_part == pytest.approx([10 * (500 + 50 * far) - 100])


def test_the_worst_of_many_choices_is_found_without_working_out_every_load():
    rng = np.random.default_rng(0)
    lengths, heights = rng.uniform(50, 300, 9), rng.uniform(0.2, 1, 9)
    spans = [influence.Part(1000 * i, 1000 * i + size, size * heights[i]) for i, size in enumerate(lengths)]
    steady, scatter, asked = rng.uniform(1, 3, (50, 1)), rng.uniform(100, 200, (50, 1)), []

    def upper(lengths):
        asked.extend(lengths)
        return steady + scatter / np.sqrt(lengths)

    found = influence.effect(spans, 1, upper, lambda lengths: np.full((50, len(lengths)), 0.5))
    assert len(asked) < 60
    loaded = np.array(list(itertools.product([0, 1], repeat=9))[1:])
    effects = upper(loaded @ lengths) * (loaded @ (lengths * heights)) + 0.5 * (1 - loaded) @ (lengths * heights)
    assert found.worst == pytest.approx(effects.max(axis=1))
