"""Batches of made-up breakwaters."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.job import plan
from bayesinfra.portfolio import workers
from bayesinfra.portfolio.folder import Folder, file_stems
from bayesinfra.portfolio.run import Batch
from bayesinfra.portfolio.task import Outcome, Task, perform
from bayesinfra.records.reader import read_records
from tests.findings import refused

pytestmark = pytest.mark.long
ODD = ["../up", "=1+1", "久慈", "<b>"]


def ports(names):
    slid = 1 + np.arange(len(names)) % 30
    return pd.DataFrame({"port": names, "event": "storm", "caissons": 40, "slid": slid, "limit_friction": 0.5})


def wait_for_fits(folder, count):
    deadline = time.monotonic() + 300
    while len(list(folder.glob("*.nc"))) < count and time.monotonic() < deadline:
        time.sleep(0.02)


def test_each_group_gets_its_own_fit_and_a_bad_one_stops_nothing(cli):
    table = ports([*ODD, "too many", "unreadable"]).astype({"slid": object})
    table.loc[4:, "slid"] = [41, "several"]
    table.to_csv("ports.csv", index=False)
    result = cli("batch", "friction", "ports.csv", "--by", "port", "-o", "out", "--reports", "--workers", 1, "--json")
    assert (result.code, result.err) == (3, "")
    groups = {group["label"]: group for group in result.json["groups"]}
    assert [groups[name]["status"] for name in table["port"]] == ["fitted"] * 4 + ["refused"] * 2
    assert "ports.csv, row 6, column 'slid'" in groups["too many"]["message"]
    assert "ports.csv, row 7, column 'slid'" in groups["unreadable"]["message"]

    alone = bi.fit("friction", table.iloc[[2]].drop(columns="port"))
    np.testing.assert_array_equal(
        bi.load(Path("out", groups["久慈"]["file"])).draws("friction_mean"), alone.draws("friction_mean")
    )
    assert sorted(path.name for path in Path().iterdir()) == ["out", "ports.csv"]
    summary, index = pd.read_csv("out/summary.csv"), Path("out/index.html").read_text(encoding="utf-8")
    assert summary["port"].nunique() == 6
    assert not summary["port"].str.startswith("=").any()
    assert "<b>" not in index
    assert "&lt;b&gt;" in index
    assert f"{alone.draws('friction_mean').mean():.3f}</td>" in index
    assert len(list(Path("out").glob("*.html"))) == 5


@pytest.mark.skipif(sys.platform == "win32", reason="kills a process group")
def test_killed_run_resumes_and_refits_only_what_is_missing_or_changed(tmp_path):
    records, out, table = tmp_path / "ports.csv", tmp_path / "out", ports([f"p{i}" for i in range(24)])
    table.to_csv(records, index=False)
    command = [sys.executable, "-m", "bayesinfra", "batch", "friction", records, "--by", "port", "-o", out]
    run = subprocess.Popen([*command, "--workers", "1"], start_new_session=True, stderr=subprocess.DEVNULL)
    wait_for_fits(out, 6)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert not (out / "summary.csv").exists()

    kept = (out / "p3.nc").stat().st_mtime_ns
    (out / "p0.nc").write_bytes(b"damaged")
    bi.load(out / "p2.nc").update(ports(["p2"]).assign(event="later").drop(columns="port")).save(out / "p2.nc")
    table.loc[1, "slid"] = 20
    table.iloc[::-1].to_csv(records, index=False)
    done = bi.batch("friction", records, by="port", out=out, workers=1)
    assert 2 <= done.reused < 21
    assert (out / "p3.nc").stat().st_mtime_ns == kept
    assert bi.load(out / "p0.nc").count == 1
    assert bi.load(out / "p1.nc").records["slid"].item() == 20
    assert [(group["label"], "would be lost" in group["message"]) for group in done.failed] == [("p2", True)]
    assert bi.batch("friction", records, by="port", out=out).reused == 23


def test_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    table = ports([f"p{i}" for i in range(16)])
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        done_when_killed = []

        def kill():
            wait_for_fits(tmp_path / "cluster", 2)
            os.kill(victim, signal.SIGKILL)
            done_when_killed.append(len(list((tmp_path / "cluster").glob("*.nc"))))

        killer = threading.Thread(target=kill, daemon=True)
        killer.start()
        address = cluster.scheduler_address
        remote = bi.batch("friction", table, by="port", out=tmp_path / "cluster", scheduler=address, seed=5)
        killer.join()
    assert done_when_killed[0] < 16
    assert remote.failed == []
    # A local batch is shown above to equal these fits, and a worker process of its own would import PyMC again.
    local = [bi.fit("friction", rows.drop(columns="port"), seed=5).summary() for _, rows in table.groupby("port")]
    numbers = ["mean", "sd", "lower", "upper"]
    np.testing.assert_array_equal(remote.summary().sort_values("port")[numbers], pd.concat(local)[numbers])


def test_cluster_without_a_usable_worker_is_refused(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "WAIT_SECONDS", 1)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    for count, code in ((0, "no_worker"), (1, "version")):
        monkeypatch.setattr("bayesinfra.version.VERSION", "0.0.1")
        with distributed.LocalCluster(n_workers=count, **options) as cluster, refused(code):
            bi.batch("friction", ports(["a"]), by="port", out=tmp_path / "out", scheduler=cluster.scheduler_address)
    assert not list(tmp_path.glob("out/*.nc"))


def test_a_caution_stands_beside_the_groups_numbers(tmp_path):
    job = plan("friction", draws=10)
    outcome = perform(
        Task("Kuji", job.spec, job.priors, job.settings, [read_records(ports(["Kuji"]), job.spec.schema())], False)
    )
    group = {"label": "Kuji", "file": "Kuji.nc", **outcome.entry}
    done = Batch("friction", "", "port", 0.9, tmp_path, [group], 0, [])
    assert (
        set(done.summary()["caution"])
        == {done.overview().rows[0][-1]}
        == {"The sampler failed, so do not use these numbers."}
    )


def test_local_worker_that_dies_costs_only_the_group_that_kills_it(monkeypatch):
    class Job:
        def __init__(self, label):
            self.label = label

    def perform(task):
        return os._exit(1) if task.label == "b" else Outcome(task.label, {"status": "fitted"})

    monkeypatch.setattr(workers, "perform", perform)
    outcomes = {each.label: each.entry["status"] for each in workers.locally([Job(name) for name in "abc"], 1)}
    assert outcomes == {"a": "fitted", "b": "crashed", "c": "fitted"}


def test_file_names_are_safe_and_distinct_on_any_file_system():
    labels = ["Kuji", "kuji", "久慈", "a/b", "a\\b", "a_b", "..", "CON", "index", "x" * 300, "x" * 301, "-rf", "Tsu"]
    stems = file_stems(labels)
    assert len({stem.casefold() for stem in stems.values()}) == len(labels)
    assert (stems["Tsu"], stems["久慈"]) == ("Tsu", "久慈")
    for stem in stems.values():
        assert stem[0].isalnum()
        assert not set(stem) & set('/\\.:*?"<>|')
        assert len(stem.encode()) < 220
        assert stem.lower() not in ("con", "index")


def test_unknown_column_is_refused_before_anything_is_written(cli):
    ports(["a"]).to_csv("ports.csv", index=False)
    result = cli("batch", "friction", "ports.csv", "--by", "harbor", "-o", "out")
    assert (result.code, "port" in result.err, Path("out").exists()) == (2, True, False)


def test_label_keeps_its_own_column_and_a_stale_report_goes(tmp_path):
    row = {"name": "friction_mean", "at": {}, "unit": "", "mean": 0.5}
    group = {"label": "Kuji", "rows": [row], "records": 1, "status": "fitted", "warnings": [], "file": "Kuji.nc"}
    summary = Batch("friction", "", "name", 0.9, tmp_path, [group], 0, []).summary()
    assert summary.loc[0, ["batch_name", "name"]].tolist() == ["Kuji", "friction_mean"]
    Folder(tmp_path, ["Kuji"]).keep(Outcome("Kuji", {}, {".nc": b"old", ".html": b"old"}), "first")
    Folder(tmp_path, ["Kuji"]).keep(Outcome("Kuji", {}, {".nc": b"new"}), "second")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["Kuji.nc", "journal.jsonl"]


def test_a_batch_keeps_files_that_it_did_not_make(tmp_path):
    storms = pd.DataFrame({"port": "p0", "caissons": [40], "slid": [11], "limit_friction": [0.5]})
    bi.fit("kuji").save(tmp_path / "p0.nc")
    with refused("no_group"):
        bi.batch("friction", storms, by="port", out=tmp_path)
    (tmp_path / "summary.csv").write_text("port,owner\np0,City\n")
    with refused("not_ours"):
        bi.batch("friction", storms, by="port", out=tmp_path)
