"""The machine around a fit: a home that cannot be written, a C++ compiler that does not work, a damaged cache.

A fit needs none of the three, so none of them may stop it.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

FLAGS = "PYTENSOR_FLAGS"
SEAL = b"\nsha256:"


def find_room() -> None:
    """Move the libraries' caches out of a home folder that cannot hold them. They read this when first imported."""
    if os.name != "posix":
        return
    home = Path(os.path.expanduser("~"))
    if not _writable(home / ".pytensor" / "numba") and not _is_set("compiledir"):
        _set("base_compiledir", f"'{_spare_folder() / 'pytensor'}'")
    for variable, usual in (("XDG_CACHE_HOME", ".cache"), ("MPLCONFIGDIR", ".config/matplotlib")):
        if variable not in os.environ and not _writable(home / usual):
            os.environ[variable] = str(_spare_folder() / Path(usual).name)


def _writable(folder: Path) -> bool:
    """By trying, since permissions do not tell of a read-only disk. The folder need not exist yet."""
    try:
        with tempfile.TemporaryFile(dir=next(each for each in (folder, *folder.parents) if os.path.lexists(each))):
            return True
    except OSError:
        return False


@cache
def _spare_folder() -> Path:
    """The same one each time, so that a model is compiled once; but cached code is run, so only if it is private."""
    folder = Path(tempfile.gettempdir(), f"bayesinfra-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if (found := folder.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="bayesinfra-"))


def _is_set(flag: str) -> bool:
    """Whether the user has chosen this setting of PyTensor's."""
    texts = [os.environ.get(FLAGS, "")]
    for name in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError):
            texts.append(Path(os.path.expanduser(name)).read_text(errors="replace"))
    return any(f"{flag}=" in text.replace(" ", "") for text in texts)


def _set(flag: str, value: str) -> None:
    os.environ[FLAGS] = ",".join(filter(None, [os.environ.get(FLAGS), f"{flag}={value}"]))


@cache
def drop_broken_compiler() -> None:
    """PyTensor folds constants in C++ wherever it finds g++, though g++ may lack Python's headers."""
    if not (compiler := shutil.which("g++")) or _is_set("cxx"):
        return
    trial = [compiler, f"-I{sysconfig.get_path('include')}", "-x", "c++", "-M", "-"]
    with suppress(OSError):
        if not subprocess.run(trial, input=b"#include <Python.h>\n", capture_output=True, check=False).returncode:
            return
    _set("cxx", "")
    if pytensor := sys.modules.get("pytensor"):
        pytensor.config.cxx = ""


@cache
def guard_cache() -> None:
    """Make numba compile afresh what its disk cache holds damaged. LLVM would abort the process on loading it.

    Each file gets a checksum after its pickle, where other programs that share the cache do not look.
    """
    from numba.core.caching import IndexDataCacheFile as Files

    dump, load_index, load_data, save = Files._dump, Files._load_index, Files._load_data, Files.save

    def sealed(files: Any, value: Any) -> bytes:
        content = dump(files, value)
        return bytes(content + SEAL + hashlib.sha256(content).digest())

    def index(files: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            return load_index(files)
        return {}

    def data(files: Any, name: str) -> Any:
        with suppress(Exception):
            content, seal, digest = Path(files._data_path(name)).read_bytes().rpartition(SEAL)
            if not seal or hashlib.sha256(content).digest() == digest:
                return load_data(files, name)
        return None

    def keep(files: Any, key: Any, value: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            save(files, key, value)

    Files._dump, Files._load_index, Files._load_data, Files.save = sealed, index, data, keep  # type: ignore
