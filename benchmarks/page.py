"""An update through the page, from the upload to the screen with the new answer, beside a plain PyMC script."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import tempfile
from itertools import count
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import urlopen

from benchmarks import measure, plain_pymc


def _post(address: str, **form: str) -> str:
    """The address that it leads to, once that screen has been read."""
    with urlopen(address, urlencode(form).encode()) as reply:
        reply.read()
        return str(reply.url)


def _shown(job: str) -> str:
    while "/job/" in job and not json.load(urlopen(f"{job}/state"))["ended"]:
        pass
    return str(urlopen(job).read().decode())


def main() -> None:
    script, storms = measure.process(sys.executable, plain_pymc.__file__), count()
    with tempfile.TemporaryDirectory() as folder:
        command = [*measure.BAYESINFRA, "serve", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            address = server.stdout.readline().strip() if server.stdout else ""

            def update() -> None:
                cells = f"event,caissons,slid,limit_friction\nmade up {next(storms)},40,11,0.5"
                table = _post(f"{address}upload/update", fit="kuji.nc", cells=cells)
                if "Before and after" not in _shown(_post(table, **dict(parse_qsl(urlsplit(table).query)))):
                    raise RuntimeError("The page did not show an update.")

            try:
                _shown(_post(f"{address}model/friction/example", example="kuji"))
                seconds = measure.call(update)
            finally:
                server.send_signal(signal.SIGINT)
    measure.ratio(
        "an update on the page, with its table and figure", seconds, "plain PyMC script", script.seconds, 0.25
    )


if __name__ == "__main__":
    main()
