"""A prior as three fields: a best value between two bounds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayesinfra.engine.model import Spec
from bayesinfra.engine.priors.distributions import Judged, Named, Prior
from bayesinfra.engine.priors.slots import PriorSlot, as_number, parse
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import Text, said, say
from bayesinfra.page import forms
from bayesinfra.page.forms import Form

PARTS = {"lower": marked("lower bound"), "median": marked("best value"), "upper": marked("upper bound")}
FLAT = 1e6


@dataclass(frozen=True)
class Mistake:
    part: str
    text: Text


@dataclass(frozen=True)
class PriorField:
    name: str
    slot: PriorSlot
    prior: Prior | None
    mistake: Mistake | None = None

    @property
    def is_flat(self) -> bool:
        """Its middle and its bell would then suggest a belief that it does not hold."""
        if not isinstance(self.prior, Named) or self.prior.family not in ("Normal", "LogNormal"):
            return False
        low, high = self.prior.quantile([0.05, 0.95]).tolist()
        return bool(high > FLAT * low if low > 0 else -low > FLAT)

    @property
    def told(self) -> str:
        if self.prior is None:
            return ""
        if self.is_flat:
            return said("{prior}: almost flat, so the records decide.", prior=self.prior.text)
        low, middle, high = self.prior.quantile([0.05, 0.5, 0.95]).tolist()
        middle = 0.0 if abs(middle) < 1e-9 * (high - low) else middle
        told = said(
            "About {middle:number}, and 90% sure of {low:number} to {high:number}.", middle=middle, low=low, high=high
        )
        return told if isinstance(self.prior, Judged) else f"{self.prior.text}: {told}"


def stated(form: Form, spec: Spec) -> dict[str, dict[str, str]]:
    """The parts of each prior of which any is given."""
    typed = {name: {part: forms.typed(form, f"{part}.{name}") for part in PARTS} for name in spec.priors()}
    return {name: parts for name, parts in typed.items() if any(parts.values())}


def fields(form: Form, spec: Spec, standing: Mapping[str, str]) -> Iterator[PriorField]:
    typed = stated(form, spec)
    for name, slot in spec.priors().items():
        if name in typed and (mistake := _mistake(typed[name], slot)):
            yield PriorField(name, slot, None, mistake)
        else:
            given = typed.get(name) or standing.get(name, slot.default)
            yield PriorField(name, slot, parse(given, slot.support, slot.unit))


def _mistake(typed: Mapping[str, str], slot: PriorSlot) -> Mistake | None:
    values, (least, most) = {}, slot.support
    for part in filter(typed.get, PARTS):
        try:
            values[part] = as_number(part, typed[part], slot.unit)
        except InputError:
            return Mistake(
                part, say("The {part:term} must be a number, not '{given}'.", part=PARTS[part], given=typed[part])
            )
        if values[part] <= least:
            return Mistake(part, say("The {part:term} must be above {limit:g}.", part=PARTS[part], limit=least))
        if values[part] >= most:
            return Mistake(part, say("The {part:term} must be below {limit:g}.", part=PARTS[part], limit=most))
    if lacking := next((part for part in PARTS if part not in values), None):
        return Mistake(lacking, say("Give the {part:term} too, or leave all three empty.", part=PARTS[lacking]))
    if values["lower"] >= values["upper"]:
        return Mistake("lower", say("The lower bound must be below the upper bound."))
    if not values["lower"] < values["median"] < values["upper"]:
        return Mistake("median", say("The best value must lie between the two bounds."))
    return None
