"""The model files and data sets that ship with the package."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

Shelf = Literal["models", "datasets"]
SUFFIX = {"models": ".toml", "datasets": ".csv"}
ADVISED = "-advised"


def folder(shelf: Shelf) -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "_bundled" / shelf
    return installed if installed.is_dir() else package.parent / shelf


def names(shelf: Shelf) -> list[str]:
    return sorted(path.stem for path in folder(shelf).glob(f"*{SUFFIX[shelf]}"))


def find(shelf: Shelf, name: str) -> Path | None:
    """The bundled file called `kuji`, `kuji.csv` or `datasets/kuji.csv`, if there is one."""
    stem = name.removeprefix(f"{shelf}/").removesuffix(SUFFIX[shelf])
    return folder(shelf) / f"{stem}{SUFFIX[shelf]}" if stem in names(shelf) else None


def defaults_first(models: Iterable[str]) -> list[str]:
    """A model file with a paper's options comes after its twin with the defaults."""
    return sorted(models, key=lambda name: (name.removesuffix(ADVISED), not name.endswith(ADVISED)))
