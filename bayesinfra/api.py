"""The Python interface: `fit`, `load`, and what a Fit can do."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesinfra.catalog import MODELS, find_model
from bayesinfra.core import comparison, compat, fitfile, fitting, graph, prediction
from bayesinfra.core import fit as core
from bayesinfra.core.modelfile import ReadingKeys
from bayesinfra.core.options import validate
from bayesinfra.core.results import Table, to_frame
from bayesinfra.job import plan
from bayesinfra.records.errors import FitWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


def warn(notes: Iterable[Mapping[str, str]], depth: int = 3) -> None:
    """Raise each as a FitWarning, at the line of the caller's caller."""
    for note in notes:
        warnings.warn(f"{note['code']}: {note['message']}", FitWarning, stacklevel=depth)


def result_table(result: Mapping[str, Any]) -> pd.DataFrame:
    """A JSON object's rows as a DataFrame. Its warnings are raised, and kept in `attrs`."""
    frame = to_frame(result["rows"])
    frame.attrs = {key: result[key] for key in ("interval", "warnings", "remarks")}
    warn(result["warnings"], depth=4)
    return frame


class Fit(core.Fit):
    """A model fitted to records. It never changes: `update` and `retract` return a new one."""

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """The parameters, one a row. The fit's warnings are raised, and kept in the table's `attrs`."""
        fit = prediction.at_interval(self, interval)
        return result_table(prediction.envelope(fit, fit.parameter_rows()))

    def predict(
        self, quantity: str, /, *, interval: float | None = None, unit: str | None = None, **at: Any
    ) -> pd.DataFrame:
        """An engineering quantity at each combination of the values given, with the fit's uncertainty."""
        return result_table(prediction.predict(prediction.at_interval(self, interval), quantity, at, unit))

    def update(
        self,
        records: Any,
        *,
        replace: bool = False,
        again: bool = False,
        seed: int | None = None,
        **reading: Any,
    ) -> Fit:
        """Add records, and fit all of them again under the first prior.

        `replace` lets new values take the place of those the fit holds for the same key. `again` counts an
        unlabelled file that the fit already holds. `reading` is `columns`, `units`, `sheet`, and so on.
        """
        keys = validate(ReadingKeys, reading, what="argument")
        updated = fitting.update(self, records, keys.reading(), seed=seed, replacing=replace, again=again)
        warn(prediction.note_rows([*updated.warnings, *(note for note in updated.news if note.warning)]))
        return updated

    def retract(self, step: int) -> Fit:
        """The fit as it would be had this step of `history()` never been made."""
        return fitting.retract(self, step)

    def history(self) -> pd.DataFrame:
        """A row a step: 0 is the first fit, and each update is the next."""
        return pd.DataFrame(prediction.history(self)).drop(columns="rows")

    def plot(self) -> Figure:
        """The report's figures as one matplotlib figure."""
        from bayesinfra.report.figures import stacked

        return stacked(list(self.spec.charts(self)))

    def report(self, path: PathLike) -> None:
        """Write the self-contained HTML report."""
        from bayesinfra.report.pages import write_report

        write_report(path, self)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the fit file. A file with updates that this fit lacks is replaced only with `overwrite`."""
        fitfile.save(self, path, overwrite=overwrite)

    @property
    def trace(self) -> xr.DataTree:
        """The draws, sampler statistics and records, as ArviZ takes them."""
        return compat.for_arviz(fitfile.to_tree(self))

    @cached_property
    def model(self) -> Any:
        """A `pm.Model` of this fit, the caller's own to extend."""
        return graph.build(self.spec, self.data, self.priors).model

    def __repr__(self) -> str:
        lines = [f"<Fit {self.spec.name}: {self.answer.sentence}", *(f" ! {n.message}" for n in self.warnings)]
        return "\n".join(lines) + ">"

    def _repr_html_(self) -> str:
        from bayesinfra.report.pages import fit_card

        return fit_card(self)


def fit(model: PathLike, records: Any = None, **keywords: Any) -> Fit:
    """Fit a model, given by name or as a model file, to a path, several paths or a DataFrame.

    Keywords are the model's options (`bayesinfra models NAME` lists them) and the keys of a model file:
    `seed`, `interval`, `priors`, `columns`, `units`, `where`, `missing`, `fill`, `counts`, `sheet`, `encoding`,
    `decimal`, `date_order`, `title`, `draws` and `tune`.
    """
    fitted = plan(model, records, **keywords).fit(Fit)
    warn(prediction.note_rows([*fitted.warnings, *(note for note in fitted.news if note.warning)]))
    return fitted


def load(path: PathLike) -> Fit:
    """Open a saved fit. PyMC is not imported."""
    return fitfile.load(Fit, path, find_model)


def read(model: PathLike, records: Any = None, **keywords: Any) -> pd.DataFrame:
    """The records as the model understands them; `attrs` holds their `units` and what was skipped (`notes`)."""
    found = plan(model, records, **keywords).records()
    frame = found.frame[[name for name in found.frame if not name.startswith("_")]]
    frame.attrs = {"units": found.units, "notes": prediction.note_rows(found.notes)}
    warn(prediction.note_rows(note for note in found.notes if note.warning))
    return frame


def reference(model: PathLike, records: Any = None, **keywords: Any) -> list[Table]:
    """The paper's own method on these records, without PyMC."""
    job = plan(model, records, **keywords)
    return list(job.spec.reference(job.records(), job.priors))


def compare(*fits: Fit | PathLike | Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits of the same records, given singly or as a dict of names; `attrs["sentence"]` is the verdict."""
    named: dict[str, core.Fit] = {}
    for position, each in enumerate(fits, start=1):
        if isinstance(each, Mapping):
            named |= each
        else:
            named |= {f"fit {position}": each} if isinstance(each, core.Fit) else {str(each): load(each)}
    found = comparison.compare(named)
    frame = pd.DataFrame(found.rows)
    frame.attrs = {"sentence": found.sentence, "unit": found.unit, "warnings": prediction.note_rows(found.warnings)}
    warn(frame.attrs["warnings"])
    return frame


def models() -> dict[str, str]:
    """Each model's name and title."""
    return {name: find_model(name).title for name in MODELS}
