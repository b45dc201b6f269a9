"""Nakagawa's figures. No sampler runs here."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.traffic import nakagawa, printed
from tests.findings import refused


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
    with refused("no_speed"):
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
    rows = {row.name: row for row in printed.rows()}
    assert [sum(name.startswith(f"Table {n}") for name in rows) for n in (1, 2, 3)] == [10, 18, 20]
    assert all(row.note for row in rows.values() if row.status != "match")
    assert all(row.status == "match" for name, row in rows.items() if name.startswith(("Table 1", "Table 2: C")))
    assert "is unsafe" in rows["Eq. 2.27 against exact: αmax, n 1,000, θ 0.001"].note
    zeta = rows["Eq. 3.12 against exact: ζmin, μ 30, θ 0.0001"]
    assert (zeta.printed, zeta.computed) == pytest.approx((0.777, 0.399), abs=6e-4)
    assert "is unsafe" in zeta.note
