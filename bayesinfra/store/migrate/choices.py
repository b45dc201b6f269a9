"""Formats 1 and 2 do not say which options and priors the user chose."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.engine.model import Model, Spec
from bayesinfra.engine.options import validate
from bayesinfra.engine.priors.slots import parse
from bayesinfra.store.migrate import defaults, sentences


def with_choices(saved: Mapping[str, Any], model: Model[Any, Any, Any], where: str) -> dict[str, Any]:
    """A value counts as chosen if it was not that release's default, or if a refit that stands set it."""
    lacked, earlier_priors = defaults.LACKED.get(saved["model"], {}), defaults.PRIORS.get(saved["model"], {})
    options, frozen = _as_fitted(saved["model"], {**lacked, **saved["options"]}, dict(saved["frozen"]))
    spec = Spec(validate(model.options.kind, options, where), frozen, model=model)
    usual = model.options.kind.model_construct().model_dump(mode="json") | dict(
        defaults.OPTIONS.get(saved["model"], {})
    )
    slots = spec.priors()

    def was_default(kind: str, name: str, value: Any) -> bool:
        if kind == "option":
            return bool(value == usual.get(name))
        if kind != "prior" or name not in slots or value is None:
            return True
        slot = slots[name]
        return bool(value == parse(earlier_priors.get(name, slot.default), slot.support, slot.unit).text)

    def is_choice(change: Mapping[str, Any]) -> bool:
        """A refit also moved each option that its fit was saved without, unasked."""
        return change["kind"] == "option" and (change["name"], change["before"]) not in list(lacked.items())

    history, refitted = [], set()
    for step in saved["history"]:
        changes = step.get("changes", ())
        first = [each["name"] for each in changes if was_default(each["kind"], each["name"], each["before"])]
        history.append(step | {"first_chosen": first})
        if not step["retracted"]:
            refitted |= {each["name"] for each in changes if is_choice(each)}
    own = [
        name for name, value in saved["options"].items() if name in refitted or not was_default("option", name, value)
    ]
    priors = [name for name, text in saved["priors"].items() if not was_default("prior", name, text)]
    return {
        **saved,
        "options": spec.options.model_dump(mode="json"),
        "frozen": frozen,
        "history": history,
        "chosen": {"options": own, "priors": priors},
    }


def _as_fitted(model: str, options: dict[str, Any], frozen: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options and frozen values under which today's model gives the saved answer."""
    if model == "peaks":  # it was drawn under the default threshold of its first file
        first = frozen.pop("threshold", None)
        options["threshold"] = first if options["threshold"] is None else options["threshold"]
    if model == "markov":
        evidence, item = sentences.order_of_grades(frozen["inferred"])
        frozen = {"nbi_item": item, "headed_in": frozen.get("time_unit", "years"), **frozen, "inferred": evidence}
        frozen.setdefault("time_unit", options.get("time_unit") or "years")
    return options, frozen
