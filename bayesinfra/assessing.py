"""The Python interface to decision studies: `assess`, and what its result can do."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesinfra.api import language, result_table, warn
from bayesinfra.decisions import assessment
from bayesinfra.store.fit import require_sound
from bayesinfra.store.prediction import note_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Assessment(assessment.Assessment):
    """A study's result. `sentence` is the recommendation, and `warnings` holds those of its fits too."""

    def summary(self) -> pd.DataFrame:
        """Every result, one a row. The warnings are raised, and kept in the table's `attrs`."""
        return result_table(self.to_json())

    def plot(self) -> Figure:
        """The report's figures as one matplotlib figure."""
        from bayesinfra.report.figures import stacked

        return stacked(self.as_spoken().findings.charts)

    def report(self, path: str | os.PathLike[str], *, lang: str | None = None, overwrite: bool = False) -> None:
        """Write the self-contained HTML report. Only an earlier report is replaced without `overwrite`."""
        from bayesinfra.report.assessment import assessment_page
        from bayesinfra.report.pages import write_page

        with language(lang):
            write_page(path, assessment_page(self.as_spoken()), overwrite=overwrite)

    def export(self, path: str | os.PathLike[str], *, lang: str | None = None, overwrite: bool = False) -> None:
        """Write the workbook. Only an earlier export is replaced without `overwrite`."""
        from bayesinfra.export import files, sheets, workbook

        with language(lang):
            files.write(path, workbook.to_bytes(sheets.of_study(self.as_spoken())), overwrite=overwrite)

    def __repr__(self) -> str:
        lines = [f"<Assessment {self.file.study.name}: {self.sentence}", *(f" ! {n.message}" for n in self.warnings)]
        return "\n".join(lines) + ">"

    def _repr_html_(self) -> str:
        from bayesinfra.report.assessment import assessment_card

        return assessment_card(self)


def assess(study: str | os.PathLike[str] | Mapping[str, Any], /, **overrides: Any) -> Assessment:
    """Run a decision study: a file, the name of a bundled one, or a dict of the same keys.

    Keywords replace the study's keys, and a dict changes only the keys that it names: `costs={"failure": 20}`.
    None takes a key out. Wherever a study names a `fit`, a Fit will do.
    """
    result = Assessment.run(study, overrides)
    for used in result.used:
        require_sound(used.fit)
    warn(note_rows(result.warnings))
    return result
