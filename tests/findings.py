"""Asserting on findings by code, place and values."""

import re
from contextlib import contextmanager
from dataclasses import asdict

import pytest

from bayesinfra.findings.errors import FitWarning, InputError


def facts(finding):
    """Its values, with its `file`, `row` and `column`."""
    place = {part: value for part, value in asdict(finding.place).items() if value is not None} if finding.place else {}
    return finding.values | place


def found(findings, code, **expected):
    """The one finding that has this code and these facts."""
    alike = [each for each in findings if each.code == code]
    matching = [each for each in alike if all(facts(each).get(name) == value for name, value in expected.items())]
    assert len(matching) == 1, [(each.code, facts(each)) for each in alike or findings]
    return matching[0]


@contextmanager
def refused(code, **expected):
    with pytest.raises(InputError) as caught:
        yield caught
    assert str(caught.value)
    found([caught.value.finding], code, **expected)


@contextmanager
def warned(code, **expected):
    with pytest.warns(FitWarning) as caught:
        yield
    rows = [each.message.row for each in caught if each.category is FitWarning]
    assert any(row["code"] == code and expected.items() <= row.get("values", {}).items() for row in rows), rows


def codes(findings):
    return [each.code for each in findings]


def is_a_headline(sentence):
    """At most two sentences and 50 words, with no flag."""
    return (
        len(re.split(r"(?<=\.) (?=[A-Z0-9])", sentence)) <= 2 and len(sentence.split()) <= 50 and "--" not in sentence
    )
