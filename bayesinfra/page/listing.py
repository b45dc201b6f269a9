"""The fits and results in the folder, each by what it says."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from markupsafe import Markup

from bayesinfra import api
from bayesinfra.findings import language
from bayesinfra.findings.errors import InputError
from bayesinfra.page import folder


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    answer: str
    date: str
    question: str = ""
    model: str = ""

    @property
    def label(self) -> str:
        return f"{self.name}: {self.title}"


def _date(modified: int) -> str:
    return f"{datetime.fromtimestamp(modified / 1e9):%Y-%m-%d %H:%M}"


def fits() -> list[Entry]:
    return [_fit(path.name, path.stat().st_mtime_ns, language.current()) for path in folder.fits()]


@lru_cache(maxsize=2000)
def _fit(name: str, modified: int, _language: str) -> Entry:
    try:
        fit = api.opened(name)
        question = language.translated(fit.spec.model.question)
        return Entry(name, fit.title, fit.answer.sentence, _date(modified), question, fit.spec.kind)
    except InputError as error:
        return Entry(name, name, str(error), _date(modified))


def results(stem: str | None = None) -> list[Entry]:
    """Forecasts and studies, from their reports; with a `stem`, only those numbered after it."""
    return [result(path) for path in folder.results(stem)]


def result(path: Path) -> Entry:
    return _result(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=2000)
def _result(path: Path, modified: int) -> Entry:
    page = path.read_text(encoding="utf-8", errors="replace")

    def text(pattern: str) -> str:
        found = re.search(pattern, page, re.DOTALL)
        return Markup(found[1]).striptags() if found else ""

    answer = text(r'<p class="answer">(.*?)(?:<a class="warned"|</p>)')
    return Entry(path.stem, text("<title>(.*?)</title>") or path.stem, answer, _date(modified))
