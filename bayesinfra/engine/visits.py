"""Where to look next: the rows whose survey would most narrow a forecast's total and subtotals.

It needs nothing but the forecast's joint draws. In logarithms they are taken as jointly normal, so what a visit would
tell does not depend on what it finds, and each visit can be chosen given those before it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

MOST_CANDIDATES = 20_000


@dataclass(frozen=True)
class Visit:
    row: int
    """From 0."""
    narrowing: float
    """The share by which it would shrink the standard deviations of the total and the subtotals, on average."""


class Candidates:
    """The draws of rows that could be visited. `harm` weights the states."""

    def __init__(self, is_open: np.ndarray, harm: np.ndarray, rng: np.random.Generator) -> None:
        self._is_candidate, self._harm = np.zeros(len(is_open), dtype=bool), harm
        self._is_candidate[rng.permutation(np.flatnonzero(is_open))[:MOST_CANDIDATES]] = True
        self._pieces: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def take_in(self, rows: np.ndarray, drawn: np.ndarray, means: np.ndarray | None) -> None:
        """Both are draws by rows by states. What a visit would show is its mean, where that is known, and noise."""
        own = self._is_candidate[rows]
        shown = np.log1p(drawn[:, own] @ self._harm)
        signal = shown if means is None else np.log1p(means[:, own] @ self._harm)
        noise = (shown - signal).var(axis=0) + 1e-3 * signal.var(axis=0) + 1e-12
        self._pieces.append((rows[own], (signal - signal.mean(axis=0)).T.astype(np.float32), noise))

    def best(self, sums: np.ndarray, count: int) -> list[Visit]:
        """`sums` is draws by parts by states. The total counts for as much as all the subtotals together."""
        rows, signals, noise = (np.concatenate(each) for each in zip(*self._pieces, strict=True))
        parts = sums @ self._harm
        targets = np.log1p(np.column_stack([parts.sum(axis=1), parts]))
        targets = (targets - targets.mean(axis=0)).astype(np.float32)
        weights, draws = np.append(0.5, np.full(parts.shape[1], 0.5 / parts.shape[1])), len(targets)
        covariance, is_open, visits = signals @ targets / draws, np.ones(len(rows), dtype=bool), []
        for _ in range(min(count, len(rows))):
            variance = np.einsum("cd,cd->c", signals, signals) / draws + noise
            explained = np.minimum(covariance**2 / np.outer(variance, targets.var(axis=0) + 1e-12), 1)
            narrowing = np.where(is_open, (1 - np.sqrt(1 - explained)) @ weights, -1)
            best = int(narrowing.argmax())
            visits.append(Visit(int(rows[best]), float(narrowing[best])))
            is_open[best] = False
            # The draws lose as much of their spread along this signal as the visit would take away.
            signal, told = signals[best].copy(), covariance[best].copy()
            along = signals @ signal / draws
            kept = np.float32(1 / (variance[best] * (1 + np.sqrt(noise[best] / variance[best]))))
            signals -= np.outer(kept * along, signal)
            targets -= np.outer(signal, kept * told)
            covariance -= np.outer(along / variance[best], told).astype(np.float32)
        return visits
