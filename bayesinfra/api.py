"""Every verb, once: the Python interface, and the verbs on saved fits that the commands and the page share."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesinfra.catalog import MODELS, find_model, find_saved
from bayesinfra.custom import declaration
from bayesinfra.engine import compat, graph
from bayesinfra.engine.options import ARGUMENT, validate
from bayesinfra.engine.results import Table, to_frame
from bayesinfra.findings.errors import FitWarning, SamplingError, known_language
from bayesinfra.findings.language import speaking
from bayesinfra.job import Job, Named, plan
from bayesinfra.modelfile import ReadingKeys, Steps
from bayesinfra.records.table import Records
from bayesinfra.store import (
    backtesting,
    changes,
    comparison,
    fitfile,
    fitting,
    forecasts,
    groups,
    intake,
    prediction,
    storage,
)
from bayesinfra.store import fit as core
from bayesinfra.store.fit import require_sound
from bayesinfra.store.ledger import Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


def language(name: str | None) -> AbstractContextManager[None]:
    """Inside `with bi.language("ja"):` every sentence, table, figure and file is in that language."""
    return speaking(known_language(name))


def warn(notes: Iterable[Mapping[str, str]], depth: int = 3) -> None:
    """Raise each as a FitWarning, at the line of the caller's caller."""
    for note in notes:
        warnings.warn(FitWarning.of(note), stacklevel=depth)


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
        instead_of: int | Sequence[int] | None = None,
        seed: int | None = None,
        **reading: Any,
    ) -> Fit:
        """Add records, and fit all of them again under the first prior.

        `replace` lets new values take the place of those the fit holds for the same key. `instead_of` puts the
        records in the place of a step's, as when a sheet has grown or been corrected. `again` counts records that
        seem to repeat the fit's. `reading` is `columns`, `units`, `sheet`, and so on.
        """
        keys = validate(ReadingKeys, reading, what=ARGUMENT)
        steps = validate(Steps, {"instead_of": instead_of}, what=ARGUMENT).instead_of
        updated = fitting.update(
            self, records, keys.reading(), seed=seed, replacing=replace, again=again, instead_of=steps
        )
        require_sound(updated)
        warn(prediction.note_rows([*updated.warnings, *(note for note in updated.news if note.is_warning)]))
        return updated

    def retract(self, step: int) -> Fit:
        """The fit as it would be had this step of `history()` never been made."""
        return require_sound(fitting.retract(self, step))

    def refit(self, *, priors: Mapping[str, Any] | None = None, as_advised: bool = False, **options: Any) -> Fit:
        """The same records and history under other options or priors. `as_advised` takes the warnings' remedies.

        `seed`, `draws` and `tune` may be given too. The change becomes a step of `history()`.
        """
        sampling = {key: options.pop(key) for key in ("seed", "draws", "tune") if key in options}
        chosen = options.pop("options", {}) | options
        revised = fitting.revise(self, chosen, priors or {}, as_advised=as_advised, **sampling)
        require_sound(revised)
        warn(prediction.note_rows([*revised.warnings, *(note for note in revised.news if note.is_warning)]))
        return revised

    def forecast(
        self,
        rows: Any,
        /,
        *,
        event: str | None = None,
        by: str | None = None,
        survey: int = 0,
        interval: float | None = None,
        report: PathLike | None = None,
        xlsx: PathLike | None = None,
        geojson: PathLike | None = None,
        lang: str | None = None,
        overwrite: bool = False,
        **keywords: Any,
    ) -> pd.DataFrame:
        """What will be seen at rows that have the model's columns less the outcome: each one's, the total, the loss.

        `event` says which event the rows belong to: one of the fit's, or "new". `by` names a column at whose labels
        to give subtotals, and `survey` says how many rows to propose for the next visits.
        Other keywords say how to read the rows, as in `update`, or are the model's inputs, such as `loss_ratio`.
        """
        reading = {key: keywords.pop(key) for key in ReadingKeys.model_fields if key in keywords}
        with language(lang):
            found = forecast(
                prediction.at_interval(self, interval), rows, validate(ReadingKeys, reading, what=ARGUMENT), keywords,
                event=event, by=by, survey=survey, report=report, xlsx=xlsx, geojson=geojson, overwrite=overwrite,
            )  # fmt: skip
        overall = result_table(prediction.envelope(found.fit, found.overall(), found.notes))
        frame = pd.concat([found.frame(), overall] if len(overall) else [found.frame()], ignore_index=True)
        frame.attrs = overall.attrs | {"sentence": found.sentence, "detail": str(found.headline.detail)}
        return frame

    def backtest(
        self,
        by: str | None = None,
        *,
        start: float | None = None,
        surveyed: int = 0,
        interval: float | None = None,
        save: PathLike | None = None,
        report: PathLike | None = None,
        overwrite: bool = False,
        **at: Any,
    ) -> pd.DataFrame:
        """Forecast each event from the others, or each later time from the earlier, beside what was `observed`.

        `attrs` holds the `sentence`, `coverage`, `count` and `score`. `save` and `report` write the fit with them.
        """
        tested = backtesting.backtest(self, by, start=start, surveyed=surveyed, interval=interval, at=at)
        if save:
            tested.save(save, overwrite=overwrite)
        if report:
            tested.report(report, overwrite=overwrite)
        result = backtesting.result(tested)
        frame = result_table(result).assign(**{k: [row[k] for row in result["rows"]] for k in ("observed", "held")})
        frame.attrs = {key: value for key, value in result.items() if key != "rows"}
        return frame

    def history(self) -> pd.DataFrame:
        """A row a step: 0 is the first fit, and each update or refit is the next."""
        return pd.DataFrame(prediction.history(self)).drop(columns="rows")

    def plot(self) -> Figure:
        """The report's figures as one matplotlib figure."""
        from bayesinfra.report.figures import stacked

        return stacked(list(self.charts()))

    def report(
        self, path: PathLike, *, appendix: bool = True, lang: str | None = None, overwrite: bool = False
    ) -> None:
        """Write the self-contained HTML report. Without ArviZ's plots, in the `appendix`, it is quicker."""
        from bayesinfra.report.pages import write_report

        with language(lang):
            write_report(path, self, appendix=appendix, overwrite=overwrite)

    def export(
        self,
        path: PathLike,
        to: str = "xlsx",
        *,
        demand: str | None = None,
        unit: str | None = None,
        lang: str | None = None,
        overwrite: bool = False,
    ) -> pd.DataFrame:
        """Write a workbook, or fragility curves for `pelicun` or `openquake`; the numbers that lead it come back."""
        from bayesinfra.export import files

        with language(lang):
            made = files.of_fit(self, to, demand, unit)
        files.write(path, made.content, to, overwrite=overwrite)
        return result_table(prediction.envelope(self, made.rows, made.notes))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the fit file. One with records or updates that this fit lacks is replaced only with `overwrite`."""
        fitfile.save(self, path, overwrite=overwrite)

    @property
    def trace(self) -> xr.DataTree:
        """The draws, sampler statistics and records, as ArviZ takes them."""
        return compat.for_arviz(groups.trace(self))

    def to_arviz(self) -> xr.DataTree:
        """The trace with `prior`, `prior_predictive`, `posterior_predictive` and `log_likelihood`, worked out now."""
        tree, size = groups.complete(self, self.model)
        if size < self.size:
            told = f"There are so many records that only {size:,} of the {self.size:,} draws are given."
            tree.attrs["thinned"] = told
            warn([{"code": "thinned", "message": told}])
        return compat.for_arviz(tree)

    @cached_property
    def model(self) -> Any:
        """The statement: a `pm.Model` of this fit's priors and records, the caller's own to extend."""
        return graph.build(self.statement, self.data, self.priors).model

    def __repr__(self) -> str:
        lines = [f"<Fit {self.spec.name}: {self.answer.sentence}", *(f" ! {n.message}" for n in self.warnings)]
        return "\n".join(lines) + ">"

    def _repr_html_(self) -> str:
        from bayesinfra.report.pages import fit_card

        return fit_card(self)


def fit(model: Named, records: Any = None, **keywords: Any) -> Fit:
    """Fit a model, given by name, as a model file or by `@bi.model`, to a path, several paths or a DataFrame.

    Keywords are the model's options (`bayesinfra models NAME` lists them) and the keys of a model file:
    `seed`, `interval`, `priors`, `columns`, `units`, `where`, `missing`, `fill`, `counts`, `sheet`, `encoding`,
    `measure`, `decimal`, `date_order`, `again`, `title`, `draws` and `tune`.
    """
    fitted = require_sound(plan(model, records, **keywords).fit(Fit))
    warn(prediction.note_rows([*fitted.warnings, *(note for note in fitted.news if note.is_warning)]))
    return fitted


def load(path: PathLike, model: Named | None = None) -> Fit:
    """Open a saved fit. No code is run and PyMC is not imported, unless `model` gives the user's own model."""
    saved = opened(path, model)
    warn(prediction.note_rows(note for note in saved.warnings if note.code == "model_changed"))
    return saved


def opened(path: PathLike, model: Named | None = None) -> Fit:
    saved = fitfile.load(Fit, path, find_saved)
    if model is None:
        return saved
    from bayesinfra.custom.model import with_code

    return with_code(saved, declaration.found(model))


def fitted(job: Job, out: PathLike, *, overwrite: bool = False) -> Fit:
    """Fit and save, even if the sampler fails. A file that may not be replaced is refused before the wait."""
    fitfile.check_target(out, overwrite=overwrite)
    keeps_records = partial(fitfile.check_records_kept, out, identity=job.spec.model.table.identity)
    made = job.fit(Fit, None if overwrite else keeps_records)
    made.save(out, overwrite=overwrite)
    return made


@dataclass(frozen=True)
class Changed:
    old: Fit
    new: Fit

    @property
    def is_news(self) -> bool:
        return self.new.ledger is not self.old.ledger

    @property
    def step(self) -> Step | None:
        """That which was added, if any."""
        return self.new.ledger.steps[-1] if len(self.new.ledger.steps) > len(self.old.ledger.steps) else None


def changed(
    path: PathLike,
    verb: Callable[[Fit], Fit],
    *,
    out: PathLike | None = None,
    model: Named | None = None,
    overwrite: bool = False,
    keep_failed: bool = False,
) -> Changed:
    """Update, refit or retract a saved fit, under a lock, so that two who change it at once lose nothing."""
    with storage.locked(out or path):
        old = opened(path, model)
        fitfile.check_target(out or path, old.ledger, overwrite=overwrite)
        try:
            done = Changed(old, verb(old))
        except SamplingError as error:
            if not keep_failed:
                raise
            done = Changed(old, error.fit)
        if done.is_news or out:
            done.new.save(out or path, overwrite=overwrite)
    return done


@dataclass(frozen=True)
class DryRun:
    """What an update would do, in rows. `records` are its first file's, with the notes on all of them."""

    records: Records
    given: int
    added: int
    replaced: int

    @property
    def skipped(self) -> int:
        return self.given - self.added


def dry_run(
    fit: core.Fit,
    sources: Any,
    keys: ReadingKeys,
    *,
    replace: bool = False,
    again: bool = False,
    instead_of: Sequence[int] = (),
) -> DryRun:
    """It refuses what `update` would refuse of the files, and fits and saves nothing."""
    files = fitting.joining(fit, sources, keys.reading(), instead_of)
    taken = intake.take_in(changes.todays(fit), files, fit, replacing=replace, again=again, instead_of=instead_of)
    records = dataclasses.replace(files[0], notes=taken.told)
    return DryRun(records, sum(map(len, files)), taken.step.added, taken.step.replaced)


def backtested(path: PathLike, model: Named | None = None, *, save: bool = True, **keys: Any) -> tuple[Fit, bool]:
    """A saved fit with its back-test, and whether that was saved: one of an edited model says nothing of the fit."""
    with storage.locked(path):
        saved = opened(path, model)
        save = save and not any(note.code == "model_changed" for note in saved.warnings)
        if save:
            storage.check_writable(path)
        tested = backtesting.backtest(saved, **keys)
        if save:
            tested.save(path)
    return tested, save


def forecast(
    fit: core.Fit,
    rows: Any,
    keys: ReadingKeys,
    at: Mapping[str, Any],
    *,
    event: object = None,
    by: str | None = None,
    survey: int = 0,
    report: PathLike | None = None,
    xlsx: PathLike | None = None,
    geojson: PathLike | None = None,
    overwrite: bool = False,
) -> forecasts.Forecast:
    """With the files that are asked for. One that may not be replaced is refused before the wait."""
    from bayesinfra.export import files, sheets, workbook
    from bayesinfra.export.geojson import to_bytes as to_geojson
    from bayesinfra.report import pages

    if report:
        pages.check_page_target(report, overwrite=overwrite)
    for path, kind in ((xlsx, "xlsx"), (geojson, "geojson")):
        if path:
            files.check_target(path, kind, overwrite=overwrite)
    found = forecasts.forecast(
        fit, rows, keys.reading(), at, None if event is None else str(event), by=by, survey=survey
    )
    if report:
        pages.write_page(report, pages.forecast_page(found), overwrite=overwrite)
    if xlsx:
        files.write(xlsx, workbook.to_bytes(sheets.of_forecast(found)), overwrite=overwrite)
    if geojson:
        files.write(geojson, to_geojson(found), "geojson", overwrite=overwrite)
    return found


def read(model: Named, records: Any = None, **keywords: Any) -> pd.DataFrame:
    """The records as the model understands them; `attrs` holds their `units` and what was skipped (`notes`)."""
    found = plan(model, records, **keywords).records()
    frame = found.frame[[name for name in found.frame if not name.startswith("_")]]
    frame.attrs = {"units": found.units, "notes": prediction.note_rows(found.notes)}
    warn(prediction.note_rows(note for note in found.notes if note.is_warning))
    return frame


def reference(model: Named, records: Any = None, **keywords: Any) -> list[Table]:
    """The paper's own method on these records, without PyMC."""
    job = plan(model, records, **keywords)
    return job.spec.reference(job.records(), job.priors)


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
