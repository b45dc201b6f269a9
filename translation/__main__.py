"""Add the source's new texts to each catalogue, drop those that have gone, and list what is still to translate."""

from __future__ import annotations

import sys

from babel.messages import Catalog, pofile

from bayesinfra.findings.language import CATALOGUES
from translation.sources import keys


def main() -> int:
    wanted, lacking = keys(), 0
    for path in sorted(CATALOGUES.glob("*.po")):
        with path.open("rb") as file:
            old = pofile.read_po(file)
        new = Catalog(path.stem, header_comment=old.header_comment, fuzzy=False)
        new.mime_headers = [(name, value.strip()) for name, value in old.mime_headers]
        for key in wanted:
            known = old.get(key)
            message = new.add(key, known.string if known else None)
            message.flags.clear()
            if not any(message.string or ""):
                lacking += 1
                print(f"{path.name}, for {wanted[key]}: {key}")
        with path.open("wb") as file:
            pofile.write_po(file, new, width=0)
    return min(lacking, 1)


if __name__ == "__main__":
    sys.exit(main())
