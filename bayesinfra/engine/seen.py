"""Rows of a forecast that have been surveyed already, in whole or in part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say_n

WHOLLY = "yes"


@dataclass(frozen=True)
class Seen:
    """For each row of a forecast, what the fit's records say of it."""

    assets: np.ndarray
    """How many of its assets were seen."""
    rest: np.ndarray
    """And how many were not."""
    outcomes: np.ndarray
    """Rows by states; NaN for a state that the records do not speak of."""

    def __getitem__(self, rows: np.ndarray) -> Seen:
        return Seen(self.assets[rows], self.rest[rows], self.outcomes[rows])

    @property
    def is_whole(self) -> np.ndarray:
        """Whether the records give the outcome in every state."""
        return np.asarray(~np.isnan(self.outcomes).any(axis=1))

    @property
    def to_draw(self) -> np.ndarray:
        """How many assets to forecast in each row. A model needs one at least, though it is not then counted."""
        return np.where(self.is_whole, np.maximum(self.rest, 1), self.assets + self.rest)

    def added_to(self, drawn: np.ndarray) -> np.ndarray:
        """Draws by rows by states, of whole rows. A state that the records skip is held between those beside it."""
        known = pd.DataFrame(self.outcomes)
        least = known.bfill(axis=1).fillna(0).to_numpy()
        most = known.ffill(axis=1).fillna(np.inf).to_numpy() + self.rest[:, None]
        summed = least + drawn * (self.rest > 0)[:, None]
        return np.where(self.is_whole[:, None], summed, np.clip(drawn, least, most)).astype(int)

    @property
    def marks(self) -> np.ndarray:
        return np.where(self.assets == 0, "", np.where(self.is_whole & (self.rest == 0), WHOLLY, "in part"))

    @property
    def note(self) -> Finding:
        told = say_n(
            "This counts what was seen in {count:,} row already surveyed, marked `seen`.",
            "This counts what was seen in {count:,} rows already surveyed, marked `seen`.",
            int(np.sum(self.assets > 0)),
        )
        return note("seen", told)
