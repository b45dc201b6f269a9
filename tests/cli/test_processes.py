"""What only a real process shows: noise, signals, races and imports. Storms after Kuji are made up."""

import os
import signal
import subprocess
import sys
import time

import pytest

import bayesinfra as bi

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and terminals")
PROGRAM = [sys.executable, "-m", "bayesinfra"]


@pytest.fixture
def folder(tmp_path):
    bi.fit("kuji").save(tmp_path / "k.nc")
    for name, slid in (("b", 11), ("c", 9)):
        (tmp_path / f"{name}.csv").write_text(f"event,caissons,slid,limit_friction\n{name},40,{slid},0.50\n")
    return tmp_path


def test_two_updates_at_once_both_land_in_silence(folder):
    command = [*PROGRAM, "update", folder / "k.nc"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    runs = [subprocess.Popen([*command, folder / name], **pipes) for name in ("b.csv", "c.csv")]
    for run in runs:
        out, err = run.communicate()
        assert (run.returncode, err) == (0, b"")
        assert b"\x1b" not in out
    assert bi.load(folder / "k.nc").count == 3


def test_update_killed_while_it_writes_leaves_the_old_fit_and_no_lock(folder):
    script = "import os, bayesinfra.cli as c; os.fsync = lambda _: os.kill(os.getpid(), 9); c.main()"
    before = (folder / "k.nc").read_bytes()
    killed = subprocess.run([sys.executable, "-c", script, "update", folder / "k.nc", folder / "b.csv"], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert (folder / "k.nc").read_bytes() == before
    bi.load(folder / "k.nc").update(folder / "b.csv").save(folder / "k.nc")
    assert sorted(path.name for path in folder.iterdir()) == ["b.csv", "c.csv", "k.nc"]


def test_terminal_shows_progress_and_ctrl_c_stops_cleanly(tmp_path):
    import pty

    ours, theirs = pty.openpty()
    command = [*PROGRAM, "fit", "kuji", "--draws", "2000000", "-o", tmp_path / "k.nc"]
    run = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    screen = b""
    while b"Sampling" not in screen:
        screen += os.read(ours, 4096)
    time.sleep(0.3)
    run.send_signal(signal.SIGINT)
    while b"Stopped" not in screen:
        screen += os.read(ours, 4096)
    assert run.wait() == 130
    os.close(ours)
    assert b"Traceback" not in screen
    assert not list(tmp_path.iterdir())


def test_commands_that_do_not_sample_do_not_import_pymc(folder):
    script = """
import sys
from bayesinfra.cli.app import app
fit = sys.argv[1]
for command in (["--help"], ["models"], ["read", "friction", "kuji"], ["reference", "kuji"], ["summary", fit],
                ["history", fit], ["report", fit, "--no-appendix"], ["export", fit],
                ["predict", fit, "sliding_probability", "--at", "limit_friction=0.4"]):
    app(command, standalone_mode=False)
print("imported:", [name for name in ("arviz", "pymc", "pytensor", "nutpie") if name in sys.modules])
"""
    run = subprocess.run([sys.executable, "-c", script, folder / "k.nc"], capture_output=True, text=True, check=True)
    assert run.stdout.endswith("imported: []\n")
