"""Published fragility curves, taken in as a prior: a plain table, pelicun's CSV or OpenQuake's XML."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.curvetable import read_table
from bayesinfra.damage.fragility.options import FragilityOptions, spelling
from bayesinfra.engine.options import Setup, validate
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say
from bayesinfra.records.beside import advising_only
from bayesinfra.records.cells import hazards, units
from bayesinfra.records.files.sources import load
from bayesinfra.records.files.text import decode

MOST_GROUPS = 200
PELICUN_UNITS = {"mps": "m/s", "cmps": "cm/s", "mps2": "m/s2", "unitless": ""}


@dataclass(frozen=True)
class Published:
    groups: list[str]
    """Empty if one set of curves serves all."""
    states: list[str]
    """The damaged ones, the slightest first."""
    medians: list[list[float]]
    dispersions: list[float]
    """Of each group: the mean over its states, since curves that differ in it would cross."""
    unit: str
    measure: str

    @classmethod
    def of(cls, setup: Setup[FragilityOptions]) -> Published | None:
        return cls(**setup.frozen["curves"]) if setup.options.curves else None

    def arrays(self, groups: list[str]) -> dict[str, np.ndarray]:
        """For the statement of these groups, or of none."""
        rows = [self.groups.index(name) if self.groups else 0 for name in groups] if groups else 0
        logs, dispersion = np.log(self.medians)[rows], np.array(self.dispersions)[rows]
        gaps = np.diff(logs) / dispersion[..., None]
        return {"first_median": logs[..., 0], "dispersion": np.log(dispersion), "state_gap": np.log(gaps)}


def taken_in(given: Mapping[str, Any], where: str) -> Setup[FragilityOptions]:
    """The fit keeps the curves themselves, and only the name of their file."""
    setup = Setup(validate(FragilityOptions, given, where))
    if not setup.options.curves:
        return setup
    name, curves = _read(setup.options.curves)
    states = setup.options.states or ("0" if curves.states[0].isdecimal() else "none", *curves.states)
    if len(states) != len(curves.states) + 1:
        told = say(
            "it has curves for {count} damaged states, and `states` names {named}.",
            count=len(curves.states),
            named=len(states) - 1,
        )
        raise InputError("bad_curves", told, place=Place(name))
    return setup.choosing(curves=name, states=tuple(states)).freezing(curves=asdict(curves), measure=curves.measure)


def _read(path: str) -> tuple[str, Published]:
    name, data = load(path)
    try:
        with advising_only():
            if b"<fragilityFunction" in data:
                found = _openquake(data)
            elif b"LS1-Theta_0" in data:
                found = _pelicun(decode(data, name))
            else:
                found = read_table(path)
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise _bad(name, say("cannot be read as lognormal fragility curves ({cause}).", cause=str(error))) from None
    return name, _checked(name, found)


def _pelicun(content: str) -> pd.DataFrame:
    rows = []
    for line in pd.read_csv(io.StringIO(content), dtype={"ID": str}).to_dict("records"):
        for state in (found[1] for header in line if (found := re.fullmatch(r"LS(\d+)-Theta_0", header))):
            if pd.notna(median := line[f"LS{state}-Theta_0"]):
                if line[f"LS{state}-Family"] != "lognormal":
                    raise ValueError(f"{line['ID']}: {line[f'LS{state}-Family']}")
                unit = PELICUN_UNITS.get(line["Demand-Unit"], line["Demand-Unit"])
                measure = hazards.named_by(line["Demand-Type"].replace("Spectral Acceleration|", "Sa "))
                rows.append((line["ID"], state, float(median), float(line[f"LS{state}-Theta_1"]), unit, measure))
    return pd.DataFrame(rows, columns=["group", "state", "median", "dispersion", "unit", "measure"])


def _openquake(data: bytes) -> pd.DataFrame:
    """A continuous curve has the mean and deviation of the capacity itself; a discrete one is fitted by its probits."""
    from scipy.special import ndtri

    rows = []
    for function in ElementTree.fromstring(data).iterfind(".//{*}fragilityFunction"):
        levels = function.findall("{*}imls")[0]
        measure = hazards.named_by(levels.attrib["imt"])
        about = "cm/s" if measure == "PGV" else "g" if measure.startswith(("PGA", "Sa")) else "", measure
        for each in function.iterfind("{*}params"):
            mean, variance = float(each.attrib["mean"]), float(each.attrib["stddev"]) ** 2
            spread = np.log1p(variance / mean**2)
            rows.append((function.attrib["id"], each.attrib["ls"], mean * np.exp(-spread / 2), np.sqrt(spread), *about))
        for each in function.iterfind("{*}poes"):
            x, chance = (np.array((node.text or "").split(), dtype=float) for node in (levels, each))
            told = (x > 0) & (chance > 0.001) & (chance < 0.999)
            slope, start = np.polynomial.polynomial.polyfit(np.log(x[told]), ndtri(chance[told]), 1)[::-1]
            rows.append((function.attrib["id"], each.attrib["ls"], np.exp(-start / slope), 1 / slope, *about))
    return pd.DataFrame(rows, columns=["group", "state", "median", "dispersion", "unit", "measure"])


def _checked(name: str, curves: pd.DataFrame) -> Published:
    if len(curves[["unit", "measure"]].drop_duplicates()) != 1:
        raise _bad(name, say("its curves must all be of one measure, in one unit. Keep only those that you need."))
    if curves["group"].nunique() > MOST_GROUPS:
        raise _bad(name, say("it has over {most} groups. Keep only those that you need.", most=MOST_GROUPS))
    unit = curves["unit"].iloc[0] and units.normalise(curves["unit"].iloc[0])
    kept = "m/s" if units.dimension(unit) == "speed" else unit
    medians = curves["median"] if kept == unit else units.convert(curves["median"].to_numpy(), unit, kept)
    curves = curves.assign(
        median=medians,
        state=curves["state"].map(lambda label: label if not spelling(label).isdecimal() else spelling(label)),
    )
    groups = dict(list(curves.sort_values("median", kind="stable").groupby("group")))
    states = next(iter(groups.values()))["state"].unique().tolist()
    in_order = sorted(states, key=int) if all(map(str.isdecimal, states)) else states
    for group, own in groups.items():
        is_sound = (own["dispersion"] > 0).all() and (np.diff(own["median"], prepend=0) > 0).all()
        if own["state"].tolist() != in_order or not is_sound:
            told = say(
                "each group needs one curve for each of the states {states:all}, with rising medians and a dispersion "
                "above 0; '{group}' does not have that.",
                states=in_order,
                group=group,
            )
            alone = say(
                "it needs one curve for each of the states {states:all}, with rising medians and a dispersion above 0. "
                "If it has several classes of structure, head their column 'group'.",
                states=in_order,
            )
            raise _bad(name, told if group else alone)
    return Published(
        list(groups) if len(groups) > 1 else [],
        states,
        [own["median"].tolist() for own in groups.values()],
        [float(own["dispersion"].mean()) for own in groups.values()],
        kept,
        curves["measure"].iloc[0],
    )


def _bad(name: str, meaning: Text) -> InputError:
    return InputError("bad_curves", meaning, place=Place(name))
