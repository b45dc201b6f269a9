"""A model file, the records and the command that make a fit again."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

from bayesinfra.findings import words
from bayesinfra.records.files.writing import for_file, to_csv
from bayesinfra.store.fit import Fit

COMMAND = "bayesinfra fit model.toml -o fit.nc --report report.html"


def model_file(fit: Fit) -> str:
    import tomli_w

    settings = fit.settings.model_dump(include={"title", "seed", "interval", "draws", "tune"})
    keys: dict[str, Any] = {"model": fit.spec.name, "records": ["records.csv"] * bool(len(fit.records))}
    keys |= {key: value for key, value in (settings | {"measure": fit.measure}).items() if value not in (None, "")}
    options = fit.spec.options.model_dump(mode="json", exclude_defaults=True)
    # What the first fit worked out for an open option, all the records together might work out otherwise.
    left_open = [name for name, value in fit.spec.options if value is None]
    options |= {name: fit.spec.frozen[name] for name in left_open if isinstance(fit.spec.frozen.get(name), int | float)}
    keys["options"] = {name: "none" if value is None else value for name, value in options.items()}
    keys["priors"] = {name: prior.text for name, prior in fit.priors.items()}
    needed = [
        options[name] for name in fit.spec.model.options.kind.paths() if re.search(r"\.", options.get(name) or "")
    ]
    beside = f"# Put {' '.join(words.listing(needed).split())} beside this file first.\n" * bool(needed)
    return f"# {COMMAND}\n{beside}{tomli_w.dumps(keys)}"


def to_zip(fit: Fit) -> bytes:
    """The records are those that stand, as they were understood, so no word on how to read them is needed."""
    names = {name: words.heading(name, unit) for name, unit in fit.units.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.toml", model_file(fit))
        if len(fit.records):
            archive.writestr("records.csv", for_file(to_csv(fit.records.rename(columns=names))))
    return buffer.getvalue()
