"""Earlier releases kept the full path of each file. A fit that they saved loses its folders as it is opened."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import pandas as pd

from bayesinfra.records.files.sources import BUNDLED
from bayesinfra.records.table import FILE

LEADING_FOLDER = re.compile(r"^(?:[A-Za-z]:|~|\.\.?)?[/\\](?:[^:\n]*?[/\\])?(?=[^/\\]+?[:,] )")
"""At the start of a message about a file that gave no rows, such as a best track."""


def without_folders(saved: dict[str, Any], rows: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
    """A fit's description and its rows."""
    paths = dict.fromkeys(source["name"] for step in saved["history"] for source in step["sources"])
    names, turns = {}, Counter[str]()
    for path in paths:
        name = path if path.endswith(BUNDLED) else re.split(r"[/\\]", path)[-1]
        turns[name] += 1
        names[path] = name if turns[name] == 1 else f"{name} ({turns[name]})"
    long = sorted((path for path in paths if names[path] != path), key=len, reverse=True)
    pattern = re.compile("|".join(map(re.escape, long)) or "(?!)")

    def shortened(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: shortened(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [shortened(each) for each in value]
        if not isinstance(value, str):
            return value
        text = pattern.sub(lambda found: names[found[0]], value)
        return LEADING_FOLDER.sub("", text) if key == "message" else text

    if long:
        rows = rows.assign(**{FILE: rows[FILE].map({each: shortened(each) for each in rows[FILE].unique()})})
    return shortened(saved), rows
