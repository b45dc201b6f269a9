"""`python -m calibration [SCENARIO...]`: run the scenarios, print the table, and fail if any is not as it must be."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

from bayesinfra.engine.sampling.nuts import CORES
from bayesinfra.store import storage
from calibration import trial, verdict
from calibration.scenario import find


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help="a model, or model/name; all by default")
    parser.add_argument("--count", type=int, default=200, help="data sets for each scenario")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("build/calibration"), help="where the ranks are kept")
    parser.add_argument("--resume", action="store_true", help="keep the trials already there")
    given = parser.parse_args()
    scenarios = find(given.scenarios)
    if not scenarios:
        parser.error(f"no such scenario; there are: {', '.join(find())}")

    os.environ |= {CORES: "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    given.out.mkdir(parents=True, exist_ok=True)
    results = {}
    with ProcessPoolExecutor(given.workers, multiprocessing.get_context("spawn")) as pool:
        for key in scenarios:
            start, file = time.perf_counter(), given.out / f"{key.replace('/', '.')}.json"
            trials = json.loads(file.read_text()) if given.resume and file.exists() else []
            for result in pool.map(trial.run, repeat(key), range(len(trials), given.count)):
                trials.append(result)
                storage.write(file, json.dumps(trials).encode())
            results[key] = trials[: given.count]
            print(f"{key}: {time.perf_counter() - start:.0f} s", file=sys.stderr)

    verdicts = verdict.judge(results)
    print(verdict.table(verdicts))
    return int(any(bool(verdicts[key].failed) != scenario.wrong for key, scenario in scenarios.items()))


if __name__ == "__main__":
    sys.exit(main())
