"""A fit file's checksum. HDF5 checks little of what it reads: damage gives other numbers, or never returns.

The checksum follows the netCDF content, where other programs do not look. An attribute near the start says that there
is one, so that damage to either end cannot pass a file off as an older one, which has neither.
"""

from __future__ import annotations

import hashlib

ATTRIBUTE = {"bayesinfra_checksum": "SHA-256 of all before it, as the last 32 bytes of the file"}
SEAL = b"\nbayesinfra sha256\n"
SIZE = hashlib.sha256().digest_size


def sealed(content: bytes) -> bytes:
    return content + SEAL + hashlib.sha256(content + SEAL).digest()


def is_sound(content: bytes) -> bool:
    """As far as can be told: a file from before there were checksums passes."""
    if content[:-SIZE].endswith(SEAL):
        return hashlib.sha256(content[:-SIZE]).digest() == content[-SIZE:]
    return not any(text.encode() in content for pair in ATTRIBUTE.items() for text in pair)
