"""`python -m evidence FOLDER [NAME...]`: back-test the models on public records, and print the table."""

from __future__ import annotations

import argparse
import pkgutil
import warnings
from importlib import import_module
from pathlib import Path

import evidence
from bayesinfra import FitWarning


def main() -> None:
    names = [each.name for each in pkgutil.iter_modules(evidence.__path__) if not each.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds damage/, deterioration/, risk/ and wind/")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(names)}; all by default")
    given = parser.parse_args()
    if not given.folder.is_dir() or set(given.names) - set(names):
        parser.error(f"name a folder that exists, then any of: {', '.join(names)}")
    warnings.simplefilter("ignore", FitWarning)
    print("| Test | Measure | Found | Target |\n|---|---|--:|---|")
    for name in given.names or names:
        for row in import_module(f"evidence.{name}").rows(given.folder):
            verdict = "" if row.met is None else ", met" if row.met else ", **missed**"
            print(f"| {row.test} | {row.measure} | {row.found} | {row.target}{verdict} |", flush=True)


if __name__ == "__main__":
    main()
