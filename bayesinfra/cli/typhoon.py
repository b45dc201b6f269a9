"""The command that makes the typhoon factor's training table."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesinfra.cli import flags, terminal
from bayesinfra.findings.text import say


@flags.taking({"options": flags.MODEL["options"]}, flags.READING)
def typhoon_table(
    track: Annotated[list[str], Option(metavar="FILE", help="A JMA best track; give it again for more files.")],
    files: Annotated[
        list[str] | None, Argument(metavar="[RECORDS]", help="One station's hourly or 3-hourly wind.")
    ] = None,
    latitude: Annotated[float | None, Option("--latitude", "--lat", help="Of the station, degrees north.")] = None,
    longitude: Annotated[float | None, Option("--longitude", "--lon", help="Of the station, degrees east.")] = None,
    stations: Annotated[
        str | None, Option(metavar="FILE", help="For many: a table of station, file, latitude and longitude.")
    ] = None,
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
    """Make the typhoon-factor training table, as CSV, from stations' long records and a best track."""
    from bayesinfra.engine.options import SETTING, validate
    from bayesinfra.findings import words
    from bayesinfra.findings.errors import InputError
    from bayesinfra.modelfile import ReadingKeys
    from bayesinfra.records.files.writing import for_file, to_csv
    from bayesinfra.store import storage
    from bayesinfra.store.prediction import parted_notes
    from bayesinfra.wind.typhoon_table import of_stations, training_table

    if out is not None:
        storage.check_writable(out)
        if out.exists() and not force:
            raise InputError(
                "not_ours", say("{file} exists. Choose another name, or add --force to replace it.", file=out)
            )
    options = keys.pop("options", {})
    reading = validate(ReadingKeys, keys, what=SETTING).reading()
    settings: dict[str, Any] = {"period": period, "utc_offset": utc_offset, "track_years": track_years}
    settings |= {"options": options, "reading": reading}
    if stations is not None and not files and (latitude, longitude, name) == (None, None, None):
        table = of_stations(stations, track, **settings)
    elif stations is None and files and latitude is not None and longitude is not None:
        table = training_table(files, track, latitude, longitude, name=name, **settings)
    else:
        advice = say("Give one station's records with --latitude and --longitude, or --stations FILE without those.")
        raise InputError("flags", advice)
    text = to_csv(table.frame.rename(columns={name: words.heading(name, unit) for name, unit in table.units.items()}))
    told = parted_notes(table.notes)
    if out is not None:
        storage.write(out, for_file(text))
    if json:
        terminal.emit({"rows": table.frame.to_dict("records")} | told)
        return
    if out is None:
        terminal.csv(text)
    terminal.asides(told, stderr=True)
    terminal.wrote(out)
