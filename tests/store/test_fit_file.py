import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesinfra as bi
from tests.findings import refused

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Made up, as in the three-storm sequence.
STORM_B = pd.DataFrame({"event": ["台風B"], "caissons": [40], "slid": [11], "limit_friction": [0.5]})
STORM_C = pd.DataFrame({"event": ["C"], "caissons": [60], "slid": [0], "limit_friction": [0.35]})


@pytest.fixture(scope="module")
def kuji():
    return bi.fit("kuji")


def test_saved_fit_opens_whole(kuji, tmp_path):
    fit = kuji.update(STORM_B).update(STORM_C).retract(2)
    fit.save(tmp_path / "fit.nc")
    loaded = bi.load(tmp_path / "fit.nc")
    assert loaded.posterior.identical(fit.posterior)
    assert loaded.ledger.steps == fit.ledger.steps
    pd.testing.assert_frame_equal(loaded.ledger.rows, fit.ledger.rows, check_dtype=False)
    for part in ("priors", "settings", "units", "diagnostics", "checks", "sensitivity", "warnings", "notes"):
        assert getattr(loaded, part) == getattr(fit, part)
    assert loaded.update(STORM_C).posterior.identical(fit.update(STORM_C).posterior)
    assert loaded.update(STORM_B).count == 2


def test_plain_arviz_takes_the_file_and_the_trace(kuji, tmp_path):
    import arviz as az

    kuji.save(tmp_path / "fit.nc")
    for trace in (az.from_netcdf(tmp_path / "fit.nc"), kuji.trace):
        assert float(az.summary(trace).loc["friction_mean", "mean"]) == pytest.approx(0.5559, abs=0.003)
        assert float(az.rhat(trace)["friction_mean"]) == pytest.approx(kuji.diagnostics.max_r_hat)
        assert az.extract(trace, var_names="friction_mean").shape == (4000,)
    assert isinstance(kuji.trace, xr.DataTree)
    assert kuji.trace["posterior"].to_dataset().identical(kuji.posterior)


@pytest.mark.parametrize("generation", [5, 6])
def test_format_1_file_from_either_pymc_opens_and_updates(generation, tmp_path):
    fit = bi.load(FIXTURES / f"kuji-format1-pymc{generation}.nc")
    assert fit.versions["pymc"].startswith(f"{generation}.")
    assert fit.summary().loc["friction_mean", "mean"] == pytest.approx(0.5656, abs=0.002)
    fit.report(tmp_path / "old.html")
    fit = fit.refit(shared_error=0)
    assert fit.update(STORM_C).summary().loc["friction_mean", "mean"] == pytest.approx(0.5764, abs=0.002)
    assert fit.retract(1).summary().loc["friction_mean", "mean"] == pytest.approx(0.5559, abs=0.002)


def test_a_format_1_file_of_each_model_still_gives_the_answer_that_it_recorded():
    """The files have few draws, to be small. Each one's history holds its answer as it was when saved."""
    fits = [bi.load(path) for path in sorted(FIXTURES.glob("*format1*.nc"))]
    assert len({fit.spec.name for fit in fits}) == 9
    for fit in fits:
        recorded, now = fit.ledger.standing[-1].rows, fit.answer_rows()
        assert recorded and len(fit.records) == sum(step.added for step in fit.ledger.standing)
        for then in recorded:
            row = next(row for row in now if row["name"] == then["name"] and then["at"].items() <= row["at"].items())
            assert [row[key] for key in ("lower", "median", "upper")] == pytest.approx(
                [then[key] for key in ("lower", "median", "upper")], rel=1e-6
            )
        assert len(fit.summary()) and list(fit.assumptions())


def test_fit_passes_to_the_other_generation_and_back(kuji, tmp_path):
    other = os.environ.get("BAYESINFRA_OTHER_PYTHON")
    if not other:
        pytest.skip("BAYESINFRA_OTHER_PYTHON names no Python with the other PyMC generation")
    kuji.save(tmp_path / "fit.nc")
    STORM_B.to_csv(tmp_path / "b.csv", index=False)
    subprocess.run([other, "-m", "bayesinfra", "update", tmp_path / "fit.nc", tmp_path / "b.csv"], check=True)
    back = bi.load(tmp_path / "fit.nc")
    assert back.versions["pymc"][0] != kuji.versions["pymc"][0]
    assert back.update(STORM_C).summary().loc["friction_mean", "mean"] == pytest.approx(0.5764, abs=0.002)


def test_what_is_not_a_fit_is_refused(kuji, tmp_path):
    kuji.save(tmp_path / "fit.nc")
    whole = (tmp_path / "fit.nc").read_bytes()
    (tmp_path / "empty.nc").touch()
    (tmp_path / "text.nc").write_text("year,value\n")
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    xr.Dataset({"x": ("t", np.arange(3))}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    newer, gutted = kuji.trace, kuji.trace.drop_nodes("records")
    newer.attrs["bayesinfra_format"] = 4
    newer.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    gutted.to_netcdf(tmp_path / "gutted.nc", engine="h5netcdf")
    codes = dict.fromkeys(("empty", "text", "other"), "not_a_fit")
    codes |= {"missing": "no_file", "cut": "checksum", "newer": "newer_format", "gutted": "damaged"}
    for name, code in codes.items():
        with refused(code, file=str(tmp_path / f"{name}.nc")):
            bi.load(tmp_path / f"{name}.nc")


def test_description_is_plain_json_without_class_paths(kuji):
    description = kuji.trace.attrs["bayesinfra"]
    assert json.loads(description)["priors"]["friction_mean"] == "Beta(3, 2)"
    assert "bayesinfra." not in description


def test_save_never_loses_an_update_or_a_retraction(kuji, tmp_path):
    path, with_b = tmp_path / "fit.nc", kuji.update(STORM_B)
    kuji.save(path)
    with_b.save(path)
    with refused("updates_lost", count=1):
        kuji.update(STORM_C).save(path)
    with_b.retract(1).save(path)
    with refused("updates_lost"):
        with_b.save(path)
    kuji.save(path, overwrite=True)
    assert len(bi.load(path).history()) == 1


def test_full_disk_leaves_the_old_fit_and_no_litter(kuji, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    kuji.save(tmp_path / "fit.nc")
    before = (tmp_path / "fit.nc").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with refused("not_written"):
        kuji.update(STORM_B).save(tmp_path / "fit.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes are POSIX")
def test_saving_keeps_a_link_and_the_files_mode(kuji, tmp_path):
    kuji.save(tmp_path / "real.nc")
    (tmp_path / "real.nc").chmod(0o640)
    (tmp_path / "link.nc").symlink_to("real.nc")
    kuji.update(STORM_B).save(tmp_path / "link.nc")
    assert bi.load(tmp_path / "real.nc").count == 2
    assert (tmp_path / "real.nc").stat().st_mode & 0o777 == 0o640
