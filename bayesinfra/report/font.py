"""The Japanese font that goes with figures and pages, since many machines have none."""

from __future__ import annotations

import base64
import io
import re
from functools import lru_cache
from importlib.metadata import distribution

FAMILY = "IPAexGothic"
FILE = str(distribution("matplotlib-fontja").locate_file("matplotlib_fontja/fonts/ipaexg.ttf"))
"""Not by importing that package, which would change the font of the user's own figures."""
JAPANESE = re.compile("[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]")


def with_font(page: str) -> str:
    """An HTML page with the glyphs that its Japanese needs inside it."""
    letters = frozenset(JAPANESE.findall(page))
    if not letters or "</style>" not in page:
        return page
    source = f"url(data:font/woff;base64,{base64.b64encode(_subset(letters)).decode()})"
    return page.replace("</style>", f"{face(source)}\n</style>", 1)


def face(source: str) -> str:
    """The CSS for the family that pages name first. As a last resort, Chromium would draw some words as boxes."""
    letters = "U+3000-30FF, U+3400-9FFF, U+FF00-FFEF"
    return f'@font-face {{ font-family: "Japanese"; src: {source}; unicode-range: {letters}; }}'


@lru_cache(8)
def _subset(letters: frozenset[str]) -> bytes:
    from fontTools import subset

    options = subset.Options(flavor="woff", hinting=False, layout_features=[], name_IDs=["*"])
    font, cutter, saved = subset.load_font(FILE, options), subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join(letters))
    cutter.subset(font)
    subset.save_font(font, saved, options)
    return saved.getvalue()
