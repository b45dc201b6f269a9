"""A fit on a machine that is out of order. Each process has a compiler cache of its own, so each compiles."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.long, pytest.mark.skipif(sys.platform == "win32", reason="uses a shell script")]
NO_HEADERS = """#!/bin/sh
case "$1" in -v | --version | -dumpversion) echo 12; exit 0 ;; esac
echo "fatal error: Python.h: No such file or directory" >&2
exit 1
"""


def friction(folder, **variables):
    ours = ("PYTENSOR", "XDG_", "MPL", "NUMBA")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    command = [sys.executable, "-m", "bayesinfra", "fit", "kuji", "--json", "-o", folder / "k.nc"]
    run = subprocess.run(command, env=env | {k: str(v) for k, v in variables.items()}, capture_output=True, check=False)
    assert (run.returncode, run.stderr.decode()) == (0, "")
    return json.loads(run.stdout)["rows"][0]["mean"]


def test_no_home_no_headers_and_no_cache(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "g++").write_text(NO_HEADERS)
    (tmp_path / "g++").chmod(0o755)
    broken = {"HOME": tmp_path / "file" / "home", "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    found = friction(tmp_path, **broken, TMPDIR=tmp_path, PYTENSOR_FLAGS="numba__cache=False")
    assert found == pytest.approx(0.556, abs=0.005)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    flags = f"base_compiledir={tmp_path / 'cache'},cxx="
    first = friction(tmp_path, PYTENSOR_FLAGS=flags)
    files = sorted((tmp_path / "cache" / "numba").glob("*.nb[ci]"))
    called = [file for file in files if file.name.startswith(("string.log_density", "string.keep_point"))]
    zeroed = {}
    for file in called:
        if file.suffix == ".nbc":  # still a pickle, but no longer machine code
            zeroed[file] = (content := file.read_bytes())[:100] + bytes(2000) + content[2100:]
            file.write_bytes(zeroed[file])
    for file in sorted(set(files) - set(called))[::3]:
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert friction(tmp_path, PYTENSOR_FLAGS=flags) == first
    assert {file.read_bytes() == content for file, content in zeroed.items()} == {False}
