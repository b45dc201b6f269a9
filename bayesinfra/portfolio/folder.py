"""The output folder: safe file names, and the journal from which a stopped run resumes."""

from __future__ import annotations

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.portfolio.task import Outcome
from bayesinfra.store import storage

JOURNAL = "journal.jsonl"
RESERVED = re.compile(r"index|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
LONGEST = 60


def file_stems(labels: Iterable[str]) -> dict[str, str]:
    """A name for each label that is safe and distinct on any file system; one that had to change gets a hash."""
    slugs = {label: re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", label)).strip("_-") for label in labels}
    alike = Counter(slug.casefold() for slug in slugs.values())
    stems = {}
    for label, slug in slugs.items():
        safe = slug == label and len(slug) <= LONGEST and alike[slug.casefold()] == 1 and not RESERVED.fullmatch(slug)
        stems[label] = slug if safe else f"{slug[:LONGEST] or 'group'}-{_digest(label.encode())[:8]}"
    return stems


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Folder:
    """A line goes into the journal only after its group's files are whole on disk."""

    def __init__(self, path: Path, labels: Iterable[str]) -> None:
        self.path = path
        self.stems = file_stems(labels)
        self._journal: dict[str, dict[str, Any]] = {}
        if (path / JOURNAL).is_file():
            for line in (path / JOURNAL).read_bytes().splitlines():
                try:
                    saved = json.loads(line)
                    self._journal[saved["label"]] = saved
                except (ValueError, KeyError, TypeError):
                    continue  # the line that a killed run was writing

    def file(self, label: str, suffix: str) -> Path:
        return self.path / f"{self.stems[label]}{suffix}"

    def finished(self, label: str, fingerprint: str, suffixes: Iterable[str]) -> dict[str, Any] | None:
        """The group's results, if they are of these records and settings and its files are still as written."""
        saved = self._journal.get(label)
        if not saved or saved["fingerprint"] != fingerprint:
            return None
        return dict(saved["entry"]) if all(self.is_as_written(label, suffix) for suffix in suffixes) else None

    def once_wrote(self, label: str) -> bool:
        return label in self._journal

    def is_as_written(self, label: str, suffix: str) -> bool:
        file, digests = self.file(label, suffix), self._journal.get(label, {}).get("digests", {})
        return file.is_file() and _digest(file.read_bytes()) == digests.get(suffix)

    def keep(self, outcome: Outcome, fingerprint: str) -> None:
        # A report of the fit that is now being replaced would mislead.
        for suffix in self._journal.get(outcome.label, {}).get("digests", {}).keys() - outcome.files.keys():
            if self.is_as_written(outcome.label, suffix):
                self.file(outcome.label, suffix).unlink()
        for suffix, content in outcome.files.items():
            storage.write(self.file(outcome.label, suffix), content)
        digests = {suffix: _digest(content) for suffix, content in outcome.files.items()}
        saved = {"label": outcome.label, "fingerprint": fingerprint, "digests": digests, "entry": outcome.entry}
        try:
            with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write(f"\n{json.dumps(saved)}")
        except OSError as error:
            told = say("could not be written ({cause}).", cause=error.strerror)
            raise InputError("not_written", told, place=Place(str(self.path / JOURNAL))) from error
