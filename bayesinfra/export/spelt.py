"""A report's table spells its results, as in '28.8 (26.6 to 31.5)'. A spreadsheet needs them as numbers."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from bayesinfra.engine.results import Table

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?"
RESULT = rf"^({NUMBER})(%?)(?: \((\S+?)%? to (\S+?)%?\))?$"


def in_numbers(table: Table) -> Table:
    """An interval's ends get columns of their own. Words such as 'never' stay, and so do the labels at the left."""
    columns, labels = list[pd.Series](), True
    for name, cells in table.frame.items():
        middle, percent, lower, upper = (part for _, part in cells.astype(str).str.extract(RESULT).items())
        numeric, ranged, shares = pd.api.types.is_numeric_dtype(cells), lower.notna().any(), (percent == "%").any()
        labels = labels and not (ranged or shares or (columns and (numeric or "(" in str(name))))
        if labels or numeric:
            columns.append(cells)
            continue
        heading = f"{name} (%)" if shares else name
        columns.append(_numbers(middle).where(middle.notna(), cells).rename(heading))
        if ranged:
            columns += [_numbers(lower).rename(f"{heading}, lower"), _numbers(upper).rename(f"{heading}, upper")]
    return replace(table, frame=pd.concat(columns, axis=1)) if columns else table


def _numbers(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts.str.replace(",", ""), errors="coerce")
    return numbers.astype(object).where(numbers.notna(), texts)
