"""Writing a file so that a crash, a full disk or a second writer never costs the old one."""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say

OVERWRITE = say("Choose another name, or add --force to replace it.")
_partial: set[Path] = set()


def _refusal(path: str | os.PathLike[str], code: str, meaning: Text) -> InputError:
    return InputError(code, meaning, place=Place(str(path)))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now, rather than after the sampling, a path that cannot be written."""
    target = Path(path).resolve()
    if target.is_dir():
        raise _refusal(path, "is_folder", say("is a folder; name a file in it."))
    if not target.parent.is_dir():
        raise _refusal(path, "no_folder", say("the folder {folder} does not exist.", folder=Path(path).parent))
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise _refusal(path, "no_permission", say("no permission to write there."))


def check_replaceable(
    path: str | os.PathLike[str], is_ours: Callable[[Path], bool], what: Text, *, overwrite: bool = False
) -> None:
    """Refuse to write over a file that bayesinfra did not make. `what` is what it would have to be: 'a report'."""
    check_writable(path)
    target = Path(path)
    if overwrite or not target.is_file() or not target.stat().st_size:
        return
    if not (os.access(target, os.R_OK) and is_ours(target)):
        told = say("exists and is not {what}, so it was not overwritten.", what=what)
        raise _refusal(path, "not_ours", told).advising(OVERWRITE)


def write_with_receipt(path: str | os.PathLike[str], content: bytes) -> None:
    """For a file with no room for a mark of ours, such as CSV. If the receipt is lost, replacing it takes --force."""
    write(path, content)
    with suppress(OSError):
        receipt = _receipt(Path(path))
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.write_bytes(hashlib.sha256(content).digest())


def has_receipt(path: Path) -> bool:
    """Whether the file is as `write_with_receipt` left it."""
    try:
        return _receipt(path).read_bytes() == hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return False


def _receipt(path: Path) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(cache, "bayesinfra", "written", _code_of(path))


def _code_of(path: str | os.PathLike[str]) -> str:
    return hashlib.sha256(os.fsencode(Path(path).resolve())).hexdigest()[:32]


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _refusal(path, "not_written", say("cannot be made a folder ({cause}).", cause=error.strerror)) from None


def write(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the file, then rename: it is always either the old one or the new one, whole."""
    check_writable(path)
    with locked(path):
        _write(path, content)


def _machine_and_user() -> str:
    """Those whom `locked` keeps apart share one partial file, so the next write clears what a killed one left."""
    return hashlib.sha256(f"{platform.node()} {Path.home()} {tempfile.gettempdir()}".encode()).hexdigest()[:8]


def _write(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name}.{_machine_and_user()}.partial")
    _partial.add(partial)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        told = say("could not be written ({cause}); nothing was changed.", cause=error.strerror)
        raise _refusal(path, "not_written", told) from error
    finally:
        partial.unlink(missing_ok=True)
        _partial.discard(partial)


def discard_partial() -> None:
    """For a process that is about to end without unwinding."""
    for path in list(_partial):
        with suppress(OSError):
            path.unlink()


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Wait for this user's other processes to finish with `path`. The system frees the lock if its holder dies.

    The lock lives in the temporary folder, so that none is left among the user's files. A writer that it cannot
    see, on another machine, is caught by the check that `save` makes before it renames.
    """
    from filelock import FileLock

    folder = Path(tempfile.gettempdir()) / f"bayesinfra-{_machine_and_user()}"
    with ExitStack() as held:
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            held.enter_context(FileLock(folder / f"{_code_of(path)}.lock", is_singleton=True))
        except OSError as error:
            told = say("could not be locked in the temporary folder ({cause}).", cause=error.strerror)
            raise _refusal(path, "not_locked", told) from error
        yield
