"""Through a warm page: a long table's preview beside `pandas.read_csv`, and an update beside a plain PyMC script."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import urlopen

import numpy as np
import pandas as pd

from benchmarks import measure, plain_pymc

ROWS = 100_000


def _post(address: str, **form: str) -> str:
    """The address that it leads to, once that screen has been read."""
    with urlopen(address, urlencode(form).encode()) as reply:
        reply.read()
        return str(reply.url)


def _shown(job: str) -> str:
    while "/job/" in job and not json.load(urlopen(f"{job}/state"))["ended"]:
        pass
    return str(urlopen(job).read().decode())


def _preview(address: str, folder: Path) -> None:
    """Of simulated houses, one a row."""
    rng, file = np.random.default_rng(1), folder / "houses.csv"
    gusts = rng.uniform(20, 70, ROWS).round(1)
    houses = {"asset": [f"H{each}" for each in range(ROWS)], "gust (m/s)": gusts}
    pd.DataFrame({"event": "simulated", **houses, "failed": 1 * (gusts > rng.normal(60, 10, ROWS))}).to_csv(
        file, index=False
    )

    def preview() -> None:
        if f"{ROWS:,} rows understood" not in _shown(f"{address}form/fit?model=fragility&file={file.name}"):
            raise RuntimeError("The page did not show the table.")

    preview()
    allowed = 5 * measure.call(lambda: pd.read_csv(file)) + 0.5
    measure.ratio(
        f"a preview of {ROWS:,} rows on the page", measure.call(preview), "5 × pandas.read_csv + 0.5 s", allowed, 1
    )


def main() -> None:
    script, storms = measure.process(sys.executable, plain_pymc.__file__), count()
    with tempfile.TemporaryDirectory() as folder:
        command = [*measure.BAYESINFRA, "serve", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            address = server.stdout.readline().strip() if server.stdout else ""

            def update() -> None:
                storm = next(storms)  # the same numbers under a new name would be refused as a renamed event
                cells = f"event,caissons,slid,limit_friction\nmade up {storm},{40 + storm},11,0.5"
                table = _post(f"{address}upload/update", fit="kuji.nc", cells=cells)
                if "Before and after" not in _shown(_post(table, **dict(parse_qsl(urlsplit(table).query)))):
                    raise RuntimeError("The page did not show an update.")

            try:
                _shown(_post(f"{address}model/friction/example", example="kuji"))
                seconds = measure.call(update)
                _preview(address, Path(folder))
            finally:
                server.send_signal(signal.SIGINT)
    measure.ratio(
        "an update on the page, with its table and figure", seconds, "plain PyMC script", script.seconds, 0.25
    )


if __name__ == "__main__":
    main()
