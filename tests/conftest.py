import contextlib
import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.statements", "tests.findings")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """Other people's public records, which the project does not ship."""
    if not SHARED.is_dir():
        pytest.skip("the public records in ../shared/data are absent")
    return SHARED


@pytest.fixture(scope="session")
def holds_to_its_statement():
    """A function of a fit: see tests/statements.py."""
    from tests.statements import holds_to_its_statement

    return holds_to_its_statement


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder: `cli("fit", "kuji", "--json").json`."""
    from bayesinfra.cli import app

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(app.signal, "signal", lambda *_: None)

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        monkeypatch.setattr(sys, "argv", ["bayesinfra", *map(str, arguments)])
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as end,
        ):
            app.main()
        return Outcome(end.value.code or 0, out.getvalue(), err.getvalue())

    return run
