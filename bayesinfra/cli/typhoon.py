"""The command that makes the typhoon factor's training table."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesinfra.cli import flags, terminal


@flags.taking({"options": flags.MODEL["options"]}, flags.READING)
def typhoon_table(
    files: Annotated[list[str], Argument(metavar="RECORDS", help="One station's hourly or 3-hourly wind.")],
    track: Annotated[list[str], Option(metavar="FILE", help="A JMA best track; give it again for more files.")],
    latitude: Annotated[float, Option("--latitude", "--lat", help="Of the station, degrees north.")],
    longitude: Annotated[float, Option("--longitude", "--lon", help="Of the station, degrees east.")],
    period: Annotated[float, Option(help="The return period, years.")] = 100,
    name: Annotated[str | None, Option(help="What to call the station in the table.")] = None,
    utc_offset: Annotated[float | None, Option(help="Hours that the record is ahead of UTC; 9 for JST.")] = None,
    track_years: Annotated[float | None, Option(help="The years that the track covers, if not all of its own.")] = None,
    out: Annotated[Path | None, Option("--out", "-o", help="Write the table here instead of printing it.")] = None,
    force: Annotated[bool, Option("--force", "--overwrite", help="Replace the output if it exists.")] = False,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """Make a station's rows of the typhoon-factor training table, as CSV, from a long record and a best track."""
    from bayesinfra.core import storage
    from bayesinfra.core.modelfile import ReadingKeys
    from bayesinfra.core.options import validate
    from bayesinfra.core.prediction import parted_notes
    from bayesinfra.records.errors import InputError
    from bayesinfra.records.writing import for_file, to_csv
    from bayesinfra.wind.typhoon_table import training_table

    if out is not None:
        storage.check_writable(out)
        if out.exists() and not force:
            raise InputError(f"{out} exists. Choose another name, or add --force to replace it.")
    options = keys.pop("options", {})
    table = training_table(
        files, track, latitude, longitude, period=period, name=name, utc_offset=utc_offset, track_years=track_years,
        options=options, reading=validate(ReadingKeys, keys, what="setting").reading(),
    )  # fmt: skip
    told = parted_notes(table.notes)
    if out is not None:
        storage.write(out, for_file(to_csv(table.frame)))
    if json:
        terminal.emit({"rows": table.frame.to_dict("records")} | told)
        return
    if out is None:
        terminal.csv(to_csv(table.frame))
    terminal.asides(told, stderr=True)
    if out is not None:
        terminal.say(f"Wrote {out}.")
