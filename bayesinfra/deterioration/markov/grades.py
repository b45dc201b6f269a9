"""Which grades there are, their order from best to worst, and the moves between them."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Sequence

import numpy as np

from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.options import MOST_STATES
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells.meaning import tidy, to_grade

NBI = tuple("9876543210")
GRADE = say("grade")
NBI_POOR = "4"
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
CONVENTIONS = {"roads": ROMAN[:4], "ports": tuple("dcba")}
WORDS = ("excellent", "very good", "good", "satisfactory", "fair", "poor", "very poor", "severe", "critical", "failed")
EVIDENCE = {
    "nbi": say("as in the National Bridge Inventory"),
    "roads": say("as in Japanese road inspections"),
    "ports": say("as in Japanese port inspections"),
    "meaning": say("by their meaning"),
    "moves": say("from the first move listed"),
    "time": say("from the way the records run with time"),
}
"""What may show the order of the grades."""


def scale_of(labels: Sequence[str], *, nbi: bool) -> tuple[tuple[str, ...], str]:
    """The whole scale that the labels lie on, and the `EVIDENCE` that orders it from best to worst, if any does."""
    seen = set(labels)
    if nbi and seen <= set(NBI) and max(seen) > "5":
        return NBI, "nbi"
    for reason, scale in CONVENTIONS.items():
        if seen <= set(scale):
            return scale, reason
    if len(seen) < 2:
        meaning = say("The records hold only the grade {grades}, so the scale is not evident.", grades=seen)
        raise InputError("order", meaning, advice=say("List the grades from best to worst, with --set states=."))
    if len({label.lower() for label in seen} & set(WORDS)) == len(seen):
        return tuple(sorted(seen, key=lambda label: WORDS.index(label.lower()))), "meaning"
    for alphabet in (ROMAN, tuple(string.ascii_lowercase), tuple(string.ascii_uppercase)):
        if seen <= set(alphabet):
            places = [alphabet.index(label) for label in seen]
            return _without_holes(alphabet[min(places) : max(places) + 1], seen), ""
    if all(re.fullmatch(r"\d{1,3}", label) for label in seen):
        numbers = sorted(map(int, seen))
        step = math.gcd(*np.diff(numbers).tolist())
        whole = range(numbers[0], numbers[-1] + 1, step if step % 5 == 0 else 1)
        return _without_holes(tuple(map(str, whole)), seen), ""
    raise not_evident(sorted(seen))


def first_poor(states: Sequence[str]) -> int:
    """The best grade that calls for repair: the last but one, as Ⅲ of Japan's roads and b of its ports are.

    On the National Bridge Inventory's scale it is 4, and on a scale of three or fewer the last.
    """
    if states[0] == NBI[0] and NBI_POOR in states:
        return list(states).index(NBI_POOR)
    return len(states) - (2 if len(states) > 3 and states[0] != NBI[0] else 1)


def _without_holes(scale: tuple[str, ...], seen: set[str]) -> tuple[str, ...]:
    """A grade that is never seen is still passed through; a run of them points to a slip or a missing-value code."""
    if len(scale) > min(len(seen) + 2, MOST_STATES):
        raise not_evident([label for label in scale if label in seen])
    return scale


def not_evident(labels: Sequence[str], why: Text | None = None) -> InputError:
    example = ",".join(labels) if len(labels) <= MOST_STATES else "…"
    advice = say(
        "List them from best to worst, as in --set states={states} or in whichever order is right.", states=example
    )
    scores = sorted(int(label) for label in labels if label.isdecimal())
    if len(scores) == len(labels) and np.median(scores) > MOST_STATES and why is None:
        advice = say(
            "If they are scores of an index, give those at which your grades change, from best to worst, as in "
            "--set bounds={bounds}. If each is a grade, list them from best to worst with --set states=.",
            bounds=",".join(dict.fromkeys(f"{cut:.0f}" for cut in np.quantile(scores, [0.75, 0.25]))),
        )
    meaning = say("The order of the grades {grades:many} is not evident.", grades=labels)
    return InputError("order", meaning, evidence=why, advice=advice)


def direction(start: np.ndarray, end: np.ndarray, count: np.ndarray) -> int:
    """1 if grades clearly move down the scale with time, −1 if clearly up it, and 0 if neither."""
    down, up = count[end > start].sum(), count[end < start].sum()
    lopsided = max(down, up) >= max(3 * min(down, up), 2)
    beyond_chance = abs(down - up) > max(4 * math.sqrt(down + up), (down + up) / 3)
    return int(np.sign(down - up)) if lopsided or beyond_chance else 0


def direction_with_age(age: np.ndarray, state: np.ndarray, count: np.ndarray) -> int:
    """The same from single inspections: whether older assets clearly stand further down the scale."""
    if len(age) < 3 or not np.ptp(age) or not np.ptp(state):
        return 0
    spread = np.cov(age, state, aweights=count)
    correlation = spread[0, 1] / math.sqrt(spread[0, 0] * spread[1, 1])
    return int(np.sign(correlation)) if abs(correlation) * math.sqrt(count.sum()) > 2.5 else 0


def position(states: Sequence[str], label: object, what: Text = GRADE) -> int:
    if to_grade(str(label)) not in states:
        raise unknown(what, label, states)
    return states.index(to_grade(str(label)))


def split_move(text: str, states: Sequence[str]) -> tuple[str, str]:
    """'9-8' as its two labels. A label may itself hold a hyphen."""
    text = tidy(text)
    cuts = [(to_grade(text[: cut.start()]), to_grade(text[cut.end() :])) for cut in re.finditer("->|[-–>→]", text)]
    if not cuts:
        raise InputError(
            "bad_move",
            say("option 'transitions': write each move as FROM-TO, as in 1-2 (given '{given}').", given=text),
        )
    return next((cut for cut in cuts if set(cut) <= set(states)), cuts[0])


def chain_of(states: Sequence[str], transitions: Sequence[str]) -> Chain:
    """Moves are written with the grades' labels or, where no label is a number, their places counted from 1."""
    if not transitions:
        return Chain(tuple(states), tuple((place, place + 1) for place in range(len(states) - 1)))
    pairs = [split_move(text, states) for text in transitions]
    named = {label for pair in pairs for label in pair}
    places = [str(place + 1) for place in range(len(states))]
    by_place = not named <= set(states) and named <= set(places)
    labels = places if by_place else states
    what = say("grade in option 'transitions':")
    moves = sorted({(position(labels, start, what), position(labels, end, what)) for start, end in pairs})
    for start, end in moves:
        if start == end:
            raise InputError(
                "bad_move",
                say("option 'transitions': staying in {grade} is no move; leave it out.", grade=states[start]),
            )
    if unused := [label for place, label in enumerate(states) if not any(place in move for move in moves)]:
        raise InputError(
            "no_move", say("option 'transitions': no move leads to or from grade {grades}; add one.", grades=unused)
        )
    return Chain(tuple(states), tuple(moves))
