import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest


@dataclass
class Served:
    address: str
    folder: Path


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`bayesinfra serve` in a process of its own, on an empty folder."""
    folder = tmp_path_factory.mktemp("page") / "fits"
    command = [sys.executable, "-m", "bayesinfra", "serve", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Served(process.stdout.readline().strip(), folder)
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(30)
