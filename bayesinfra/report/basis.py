"""What a fit stands on, as the report's tables: its results, parameters, priors, options and records."""

from __future__ import annotations

from dataclasses import replace

from bayesinfra.findings import words
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import heading, said
from bayesinfra.records.table import ROW
from bayesinfra.report.tables import Cells, estimate_cells, frame_cells, in_words
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import SOURCE, STEP

SHOWN_RECORDS = 400
SAMPLE = 40
"""How many are shown of more records than that."""


def result_cells(fit: Fit, most: int) -> Cells:
    """The answer's rows, unless there are two at most and its sentence quotes them."""
    phrases = [(each.phrase(fit.interval), each.phrase(fit.interval, "mean")) for each in fit.answer.estimates]
    quoted = list(fit.answer.text.all_parts())
    is_said = len(phrases) <= 2 and all(any(each in quoted for each in pair) for pair in phrases)
    return in_words(estimate_cells([] if is_said else fit.answer_rows(), fit.interval, most, fit.input_units))


def parameter_cells(fit: Fit, most: int) -> Cells:
    """Those that are not among the answer's rows."""
    answers = fit.answer_rows()
    rows = [row for row in fit.parameter_rows() if row not in answers]
    meanings = {name: each.description for name, each in fit.parameters.items()}
    return in_words(estimate_cells(rows, fit.interval, most), meanings)


def prior_cells(fit: Fit) -> Cells:
    """The priors that took part in the fit; the note names the others."""
    slots, used = fit.spec.priors(), {*fit.posterior, *(each.values["prior"] for each in fit.sensitivity)}
    rows, idle = [], []
    for name, prior in fit.priors.items():
        if name in used:
            low, median, high = prior.quantile([0.05, 0.5, 0.95]).tolist()
            noise = low < 0 < high and abs(median) < 1e-9 * (high - low)
            quantiles = map(words.number, (low, 0.0 if noise else median, high))
            rows.append([name, translated(slots[name].description).replace("`", ""), prior.text, *quantiles])
        else:
            idle.append(f"{name} = {prior.text}")
    note = said(
        "Not used in this fit, and kept for an update or a prediction that needs them: {idle:clauses}.", idle=idle
    )
    header = ["", said("meaning"), said("prior"), "5%", said("median"), "95%"]
    return Cells(header, rows, [False] * 3 + [True] * 3, note=note if idle else "")


def option_cells(fit: Fit) -> Cells:
    """An option that was left open shows what the model then fixed under its name."""
    rows, frozen = [], fit.spec.frozen
    for name, value in fit.spec.options.model_dump(mode="json").items():
        chosen = value in (None, []) and frozen.get(name)
        text = said("{value:setting} (worked out)", value=chosen) if chosen else words.setting(value)
        meaning = translated(fit.spec.model.options.kind.model_fields[name].description or "")
        rows.append([name, text, meaning.replace("`", "")])
    if fit.settings.where:
        rows.append(["where", "; ".join(fit.settings.where), said("only these rows of each file are fitted")])
    note = said("All are listed, also those that these records do not use. 'none' means not set.")
    return Cells(["", said("value"), said("meaning")], rows, [False] * 3, note=note)


def record_cells(fit: Fit) -> Cells:
    """In the order of the user's files, so that they can be checked against them."""
    count = len(fit.records)
    order = fit.records[[STEP, SOURCE, ROW]].sort_values([STEP, SOURCE, ROW], kind="stable").index
    rows = fit.records.loc[order[: count if count <= SHOWN_RECORDS else SAMPLE]]
    legible = fit.spec.model.report.legible(rows)
    units = {name: unit for name, unit in fit.units.items() if name not in legible}
    names = {name: heading(translated(name), units.get(name, "")) for name in rows if not name.startswith("_")}
    if len(fit.ledger.steps) > 1:
        names[STEP] = said("step")
    cells = frame_cells(rows.assign(**legible)[list(names)].rename(columns=names), exact=True)
    return replace(cells, omitted=count - len(rows))
