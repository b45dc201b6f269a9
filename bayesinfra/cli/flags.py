"""The arguments and flags that commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesinfra.findings import language
from bayesinfra.findings.errors import InputError, known_language
from bayesinfra.findings.text import say

Model = Annotated[
    str, Argument(metavar="MODEL", help="A model's name, or a model file (.toml, .py).", show_default=False)
]
Files = Annotated[list[str] | None, Argument(metavar="FILE", help="Records; - is standard input.", show_default=False)]
FitFile = Annotated[Path, Argument(metavar="FIT.nc", help="A saved fit.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV; warnings go to standard error.")]
At = Annotated[list[str] | None, Option(metavar="NAME=V1,V2", help="The model's inputs; `models MODEL` lists them.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write the report.")]
Xlsx = Annotated[Path | None, Option(metavar="FILE.xlsx", help="Also write the workbook.")]
OwnModel = Annotated[Path | None, Option("--model", metavar="FILE.py", help="For a fit of your own model: its file.")]
Force = Annotated[bool, Option("--force", "--overwrite", help="Replace even your own file, or another fit.")]
Interval = Annotated[float | None, Option(help="Probability inside the intervals; 0.9 by default.")]
Seed = Annotated[int | None, Option(help="Seed of the random numbers; the same seed gives the same results.")]


def _speak(chosen: str | None) -> None:
    if chosen:
        language.switch(known_language(chosen))


Language = Annotated[
    str | None,
    Option(
        "--lang", metavar="en|ja", envvar="BAYESINFRA_LANG", callback=_speak, is_eager=True, help="日本語: --lang ja."
    ),
]


def _pairs(flag: str, metavar: str, text: str, panel: str) -> Any:
    return Annotated[list[str] | None, Option(flag, metavar=metavar, help=text, rich_help_panel=panel)]


def _single(kind: type, text: str, panel: str) -> Any:
    return Annotated[kind | None, Option(help=text, rich_help_panel=panel)]


READING = {
    "columns": _pairs("--column", "ROLE=HEADER", "The header that fills a column; ROLE= for none.", "Reading"),
    "units": _pairs("--unit", "ROLE=UNIT", "The unit that a column is written in.", "Reading"),
    "measure": _single(str, "What the hazard's column measures: gust, 'mean wind', PGA, Sa, …", "Reading"),
    "where": _pairs("--where", "CONDITION", "Keep only such rows: 'class=A,B', 'year>=2000', 'age=5..40'.", "Reading"),
    "missing": _pairs("--missing", "CODE", "A code for a missing value: -9, or ROLE=0 for one column.", "Reading"),
    "fill": _pairs("--fill", "ROLE=VALUE", "The value in every row of a column that the file lacks.", "Reading"),
    "counts": _single(str, "Counts by state are exact, or cumulative (that state or worse).", "Reading"),
    "map": _pairs("--map", "FILE", "Take each row's intensity from a ShakeMap, GeoTIFF or table of points.", "Reading"),
    "sheet": _single(str, "The sheet of a workbook.", "Reading"),
    "encoding": _single(str, "The text encoding, such as cp932.", "Reading"),
    "decimal": _single(str, "The decimal mark: point or comma.", "Reading"),
    "date_order": _single(str, "The order of a date's parts: dmy, mdy or ymd.", "Reading"),
}
MODEL = {
    "options": _pairs("--set", "OPTION=VALUE", "An option of the model; `models MODEL` lists them.", "Model"),
    "priors": _pairs("--prior", "NAME=PRIOR", "'Beta(3, 2)', or 'median=0.6, lower=0.4, upper=0.8'.", "Model"),
}
AGAIN = {"again": Annotated[bool | None, Option("--again", help="Count files that seem to repeat one another.")]}
SAMPLING = {
    "seed": Seed,
    "interval": Interval,
    "draws": _single(int, "Draws kept from each chain.", "Sampler"),
    "tune": _single(int, "Tuning draws of each chain.", "Sampler"),
}
PAIRED = {"columns": "--column", "units": "--unit", "fill": "--fill", "options": "--set", "priors": "--prior"}


def pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    """`name=value` flags as a dict."""
    found: dict[str, str] = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and (value or flag == "--column")):
            raise InputError("flags", say("{flag} takes name=value (given '{given}').", flag=flag, given=text))
        if found.setdefault(name, value) != value:
            told = say(
                "{flag} gives '{name}' twice, as '{one}' and '{other}'.",
                flag=flag,
                name=name,
                one=found[name],
                other=value,
            )
            raise InputError("flags", told)
    return found


def in_any_language(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--lang`, which has acted before the command starts."""

    @wraps(command)
    def run(lang: str | None = None, **given: Any) -> None:
        command(**given)

    added = inspect.Parameter("lang", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Language)
    return _with_parameters(run, [*inspect.signature(command, eval_str=True).parameters.values(), added])


def _with_parameters(run: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """As Typer reads them."""
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def taking(*groups: dict[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups of flags. Those that the user sets reach its `keys`, named as in a model file."""
    flags = {name: annotation for group in groups for name, annotation in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            keys = {name: value for name in flags if (value := given.pop(name)) is not None}
            command(**given, keys={k: pairs(PAIRED[k], v) if k in PAIRED else v for k, v in keys.items()})

        own = [each for each in inspect.signature(command, eval_str=True).parameters.values() if each.name != "keys"]
        added = [
            inspect.Parameter(k, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=v) for k, v in flags.items()
        ]
        return _with_parameters(run, [*own, *added])

    return decorate
