"""From the description in a fit file of an earlier format to today's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.engine.model import Model
from bayesinfra.engine.priors.slots import parse


def with_choices(saved: Mapping[str, Any], model: type[Model], where: str) -> dict[str, Any]:
    """Formats 1 and 2 do not say which options and priors the user chose.

    A value counts as chosen if it was not that release's default, or if a refit that stands set it.
    """
    spec = model.restored({**model.former, **saved["options"]}, saved["frozen"], where)
    usual = model.Options.model_construct().model_dump(mode="json") | dict(model.superseded)
    slots = spec.priors()

    def was_default(kind: str, name: str, value: Any) -> bool:
        if kind == "option":
            return bool(value == usual.get(name))
        if kind != "prior" or name not in slots or value is None:
            return True
        texts = model.superseded_priors.get(name, (slots[name].default,))
        return value in (parse(text, slots[name].support, slots[name].unit).text for text in texts)

    history, refitted = [], set()
    for step in saved["history"]:
        changes = step.get("changes", ())
        first = [each["name"] for each in changes if was_default(each["kind"], each["name"], each["before"])]
        history.append(step | {"first_chosen": first})
        if not step["retracted"]:
            refitted |= {each["name"] for each in changes if _is_choice(each, model)}
    chosen = {
        "options": [
            name
            for name, value in saved["options"].items()
            if name in refitted or not was_default("option", name, value)
        ],
        "priors": [name for name, text in saved["priors"].items() if not was_default("prior", name, text)],
    }
    return {**saved, "options": spec.options.model_dump(mode="json"), "history": history, "chosen": chosen}


def _is_choice(change: Mapping[str, Any], model: type[Model]) -> bool:
    """A refit also moved each option that its fit was saved without, unasked."""
    name = change["name"]
    return change["kind"] == "option" and not (name in model.former and change["before"] == model.former[name])
