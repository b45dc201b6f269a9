"""The Japan Meteorological Agency's best tracks of tropical cyclones (RSMC Tokyo)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import AgencyFile, from_numbers, given, numbered_lines
from bayesinfra.records.cells.raw import Cells, strings

START = re.compile(rb"\s*66666[ \t]+\d{4}[ \t]+\d+[ \t]")
STORM = re.compile(r"66666 (\d{4}) (\d{1,3})(?: \d+)*(?: (\D.*?))?(?: \d{8})?")
FIX = re.compile(r"(\d\d)(\d\d)(\d\d)(\d\d) 002 (\d) (\d{1,3}) (\d{1,4}) (\d{3,4})(?: .*)?")
FIRST_YEAR = 1951
DAMAGED = say("The file is damaged or cut short.")


def read(name: str, data: bytes) -> AgencyFile:
    storms: list[tuple[int, re.Match[str], list[tuple[int, re.Match[str]]]]] = []
    for number, words in numbered_lines(data):
        line = " ".join(words)
        if storm := STORM.fullmatch(line):
            storms.append((number, storm, []))
        elif storms and (fix := FIX.fullmatch(line)) and int(fix[8]) >= 800:
            storms[-1][2].append((number, fix))
        else:
            meaning = say(
                "a best-track line must be a storm's header (66666 …) or a fix "
                "(yymmddhh 002 grade latitude longitude pressure)."
            )
            raise InputError("damaged", meaning, evidence=DAMAGED, place=Place(name, number))
    for number, storm, fixes in storms:
        if len(fixes) != int(storm[2]):
            meaning = say(
                "storm {storm} should have {expected} fixes but has {count}.",
                storm=storm[1],
                expected=int(storm[2]),
                count=len(fixes),
            )
            raise InputError("damaged", meaning, evidence=DAMAGED, place=Place(name, number))
    records = [(number, storm, fix) for _, storm, fixes in storms for number, fix in fixes]
    blank = Cells(name, "", strings([]), np.array([number for number, _, _ in records], dtype="int64"))
    texts = {
        "storm": [storm[1] for _, storm, _ in records],
        "name": [storm[3] or "" for _, storm, _ in records],
        "time": [f"{_year(fix[1])}-{fix[2]}-{fix[3]} {fix[4]}:00" for _, _, fix in records],
        "grade": [fix[5] for _, _, fix in records],
    }
    columns = [replace(blank, header=header, text=strings(text)) for header, text in texts.items()]
    for header, group, per_unit, unit in (
        ("latitude", 6, 10, "degrees"),
        ("longitude", 7, 10, "degrees"),
        ("pressure", 8, 1, "hPa"),
    ):
        columns.append(
            from_numbers(blank, header, np.array([int(fix[group]) / per_unit for _, _, fix in records]), unit)
        )
    return AgencyFile({cells.header: given(cells) for cells in columns}, utc_offset=0.0)


def _year(digits: str) -> int:
    return FIRST_YEAR + (int(digits) - FIRST_YEAR) % 100
