"""What a repair costs and restores at each grade, and which grades are poor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.refusals import bad_key
from bayesinfra.decisions.study import chosen_labels, one_label
from bayesinfra.deterioration.markov import grades as markov_grades
from bayesinfra.findings.text import say


@dataclass(frozen=True)
class Repairs:
    """Arrays run over the grades, best first. Money is for a unit of size."""

    grades: tuple[str, ...]
    first_poor: int
    price: np.ndarray
    """0 where there is no repair."""
    restores: np.ndarray
    """The grade itself where there is no repair."""
    waiting: float
    discount: float
    """What money a year later is worth."""
    worst_first: bool = False
    """Whether the worst grade goes first, whatever its repair is worth."""

    @property
    def poor(self) -> np.ndarray:
        return np.arange(len(self.grades)) >= self.first_poor

    @property
    def poor_grade(self) -> str:
        return self.grades[self.first_poor]

    @property
    def loss(self) -> np.ndarray:
        """From a year in each grade, at an importance of 1."""
        return np.asarray(self.waiting * self.price * self.poor)


def repairs_of(inputs: ProgrammeInputs, grades: Sequence[str], end_of_life: int) -> Repairs:
    costs, first_poor = inputs.costs, _first_poor(inputs.deterioration.poor_grade, grades, end_of_life)
    priced = list(map(grades.index, chosen_labels("costs.by_grade", costs.by_grade, grades)))
    if 0 in priced:
        meaning = say("grade {grade} is the best, so it has no repair.", grade=grades[0])
        raise bad_key("repair_when_new", "costs.by_grade", meaning)
    if lacking := [grade for grade in grades[min(*priced, first_poor) :] if grade not in costs.by_grade]:
        advice = say("Every poor grade needs a cost, and so does every grade worse than one that has a cost.")
        raise bad_key("no_cost", "costs.by_grade", say("grade {grades:all} has no cost.", grades=lacking), advice)

    restores = np.arange(len(grades))
    restores[priced] = 0
    chosen_labels("costs.restores", costs.restores, list(costs.by_grade))
    for before, after in costs.restores.items():
        key = f"costs.restores.{before}"
        restores[grades.index(before)] = grades.index(one_label(key, after, grades))
        if grades.index(after) >= grades.index(before):
            meaning = say(
                "a repair must restore a grade better than {before}, not {after}.", before=before, after=after
            )
            raise bad_key("restores_nothing", key, meaning)
    price = np.array([costs.by_grade.get(grade, 0.0) for grade in grades])
    discount = float(np.exp(-costs.rate))
    return Repairs(tuple(grades), first_poor, price, restores, costs.waiting, discount, inputs.worst_first)


def _first_poor(given: str | None, grades: Sequence[str], end_of_life: int) -> int:
    if given is None:
        return min(end_of_life, markov_grades.first_poor(grades))
    key = "deterioration.poor_grade"
    if one_label(key, given, grades) == grades[0]:
        raise bad_key("poor_when_new", key, say("it must be worse than the best grade, {best}.", best=grades[0]))
    return grades.index(given)
