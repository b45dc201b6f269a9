"""All that knows of earlier formats of the fit file. Each function passes today's format through as it is."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayesinfra.engine.model import Model
from bayesinfra.store.fit import AnyFit
from bayesinfra.store.migrate import choices, folders, sentences, unknowns

LACKED: dict[str, Any] = {"snapshot": {}, "backtest": None, "names_apart": True}
STEP_LACKED = dict.fromkeys(("changes", "first_chosen", "instead_of", "defaults"), ())


def contents(saved: dict[str, Any], rows: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
    """A fit's description and its rows, as far as they can be brought up to date without its model."""
    if "names_apart" not in saved:
        saved, rows = folders.without_folders(saved, rows)
    saved = LACKED | saved | {"history": [STEP_LACKED | step for step in saved["history"]]}
    return sentences.as_findings(saved) if sentences.are_held(saved) else saved, rows


def for_model(saved: dict[str, Any], model: Model, where: str) -> dict[str, Any]:
    return saved if "chosen" in saved else choices.with_choices(saved, model, where)


def whole(fit: AnyFit, number: int) -> AnyFit:
    """A fit that was read from a file of format `number`."""
    return unknowns.completed(fit) if number == 1 else fit
