"""Every `sh` and `python` block of the README and the manual runs, a page at a time, in an empty folder.

A `csv` or `toml` block whose fence names a file (```csv storm.csv) is saved under that name first.
"""

import re
import shlex
from pathlib import Path

import pytest

from bayesinfra.records.files import bundled

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "README.ja.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) *(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_line(cli, line):
    """`make` and `pip` would build an environment, which CI does itself; here their targets must exist."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE), line
    elif program == "pip":
        extras = re.findall(r"\[(\w+)]", line)
        assert all(f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text() for extra in extras), line
    else:
        assert program == "bayesinfra", f"cannot run: {line}"
        command, target = (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)
        result = cli(*command)
        assert result.code == 0, f"{line}\n{result.err}"
        if target:
            Path(target).write_text(result.out, encoding="utf-8")


@pytest.mark.long
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("sh", "python") for kind, _, _ in blocks(page))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_commands_and_code_run(cli, page):
    names = {}
    for kind, file, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.strip() and not line.lstrip().startswith("#"):
                    run_line(cli, line)


def test_links_lead_somewhere_and_every_page_is_linked():
    linked = set()
    for page in PAGES:
        for target in re.findall(r"]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
            linked.add((page.parent / target).resolve())
    assert set(PAGES[1:]) <= linked


def test_every_data_set_has_its_page():
    assert [name for name in bundled.names("datasets") if not (ROOT / "datasets" / f"{name}.md").is_file()] == []
