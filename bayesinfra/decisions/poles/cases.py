"""Each wind group with each treatment, carried from the two fits to a choice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.decisions import winds
from bayesinfra.decisions.costs import NEAR, Choice
from bayesinfra.decisions.poles import breaking
from bayesinfra.decisions.poles.breaking import DecayChain
from bayesinfra.decisions.poles.inputs import PoleInputs
from bayesinfra.decisions.study import chosen_labels, paired
from bayesinfra.decisions.winds import LogCdf
from bayesinfra.deterioration.corrosion import Decay, decay_of
from bayesinfra.deterioration.corrosion.chain import transition_matrix
from bayesinfra.deterioration.populations import UNGROUPED
from bayesinfra.findings.text import Text, say
from bayesinfra.store.fit import Fit
from bayesinfra.wind.places import places

SCOUTS, FAR_AGE = 80, 400
MOST_CLASSES = 80
"""The chain is carried no further, since memory grows with the square of its classes."""


@dataclass(frozen=True)
class Case:
    group: str
    treatment: str
    hazard: np.ndarray
    """Draws by `ages`."""
    age: Choice
    depth: Choice | None
    depths: np.ndarray
    """The depths in mm among which `depth` chooses."""
    later: int | None
    """An age beyond those tried that looks cheaper than the choice."""
    stands_beyond: float
    """The chance that a pole in the decay fit's last, open-ended class stands a year."""

    @property
    def ages(self) -> np.ndarray:
        return np.arange(1.0, self.hazard.shape[1] + 1)

    @property
    def poles(self) -> Text:
        """The treatment as a sentence names it."""
        return say("poles") if self.treatment == UNGROUPED else say("{treatment} poles", treatment=self.treatment)

    @property
    def name(self) -> Text:
        return self.poles if self.group == winds.ALL else say("{poles} in {group}", poles=self.poles, group=self.group)

    @property
    def at(self) -> dict[str, str]:
        return {"group": self.group, "treatment": self.treatment}

    @property
    def rules(self) -> dict[str, tuple[Choice, np.ndarray]]:
        """Each way to decide, with the value of each of its policies; running to failure is infinite."""
        rules = {"age": (self.age, np.append(self.ages, np.inf))}
        return rules | ({"depth": (self.depth, np.append(self.depths, np.inf))} if self.depth else {})

    @property
    def overall(self) -> Choice:
        """Among the ages and then the depths."""
        return Choice.among(np.hstack([self.age.costs[:, :-1], self.depth.costs])) if self.depth else self.age

    def probability_near(self, rule: str) -> float:
        """That one rule's choice is as good as the best policy of either rule."""
        return float(np.mean(self.rules[rule][0].cost <= (1 + NEAR) * self.overall.costs.min(axis=1)))


def chain_of(decay: Decay, draws: np.ndarray, through: float = 0.0) -> DecayChain:
    """The fitted yearly advances go on past the fit's last class, to the depth `through` (mm) that leaves no section.
    The longest advance is open-ended, and is taken to go all the way.

    Poles that resist decay get a state of their own, which looks like the first class and is never left.
    """
    classes = max(decay.classes, min(math.ceil(through / decay.class_width + 0.5), MOST_CLASSES))
    increments = np.zeros((len(draws), classes))
    increments[:, np.append(np.arange(decay.classes - 1), -1)] = decay.increments[draws]
    step, depths = transition_matrix(increments), decay.class_width * np.arange(classes)
    start = np.outer(1 - decay.resistant[draws], np.eye(classes)[0])
    if decay.resistant.any():
        step = np.pad(step, ((0, 0), (1, 0), (1, 0)))
        step[:, 0, 0] = 1
        start, depths = np.column_stack([decay.resistant[draws], start]), np.append(0, depths)
    return DecayChain(start, step, depths, decay.class_width)


def cases(inputs: PoleInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Iterator[Case]:
    groups = list(dict.fromkeys(inputs.wind.groups)) or places(fits["wind"])[1]
    climates = [winds.from_maxima(fits["wind"], group, "wind.groups") for group in groups]
    treatments = chosen_labels("decay.treatments", inputs.decay.treatments, fits["decay"].labels("group"))
    counts = (fits["wind"].size, fits["decay"].size)
    wind_draws, decay_draws = paired(rng, *counts)

    multiples, weights = breaking.strengths(inputs.pole.variation)
    log_stands = None
    for treatment in treatments:
        decay = decay_of(fits["decay"], treatment)
        chain = chain_of(decay, decay_draws, inputs.through)
        if log_stands is None:
            log_stands = _log_stands(inputs, climates, chain.depths, multiples)[wind_draws]
            last_fitted = np.searchsorted(chain.depths, (decay.classes - 1) * decay.class_width)
            stands_beyond = np.exp(log_stands[:, last_fitted]).mean(axis=0) @ weights
            # The last state holds every greater depth, so it must not keep a core for ever.
            log_stands[:, -1] = -np.inf
        found = breaking.outlook(chain, log_stands, weights, inputs.costs, inputs.inspection, inputs.max_age)
        later = _later(inputs, chain, log_stands, weights)
        for i, group in enumerate(groups):
            depth = Choice.among(found.by_depth[i]) if inputs.inspection else None
            yield Case(
                group,
                treatment,
                found.hazard[i],
                Choice.among(found.by_age[i]),
                depth,
                chain.depth_from[chain.limits],
                later[i],
                float(stands_beyond[i]),
            )


def _later(inputs: PoleInputs, chain: DecayChain, log_stands: np.ndarray, weights: np.ndarray) -> list[int | None]:
    """A look far past `max_age` on a few draws, so that too short a search is not mistaken for 'never'."""
    few = replace(chain, start=chain.start[:SCOUTS], step=chain.step[:SCOUTS])
    found = breaking.outlook(few, log_stands[:SCOUTS], weights, inputs.costs, None, FAR_AGE)
    choices = map(Choice.among, found.by_age)
    return [None if each.never or each.best < inputs.max_age else each.best + 1 for each in choices]


def _log_stands(inputs: PoleInputs, climates: list[LogCdf], depths: np.ndarray, multiples: np.ndarray) -> np.ndarray:
    """Draws by depths by wind groups by strengths. A pole with no section left falls in any wind."""
    speeds = breaking.breaking_speed(inputs.pole, inputs.wires, inputs.pressure, depths, inputs.decay.depth_from)
    speeds = np.outer(speeds, np.sqrt(multiples)) / inputs.wind.speed_factor
    found = np.stack([climate(speeds.ravel()).reshape(-1, *speeds.shape) for climate in climates], axis=2)
    found[:, speeds[:, 0] == 0] = -np.inf
    return found
