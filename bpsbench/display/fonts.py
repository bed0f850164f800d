"""Finds installed fonts for the characters that Matplotlib's own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

_OWN_FOLDER = Path(matplotlib.get_data_path())
_OWN_FONT = str(_OWN_FOLDER / "fonts" / "ttf" / "DejaVuSans.ttf")
_REGULAR_WEIGHT = 400


class Fallbacks(NamedTuple):
    families: list[str]
    missing: str
    """The characters that no installed font has."""


def fallback_fonts(texts: Iterable[str]) -> Fallbacks:
    wanted = {character for text in texts for character in text if not character.isascii()}
    return _fallbacks(frozenset(wanted - _characters_in_font(_OWN_FONT, wanted)))


@cache
def _fallbacks(characters: frozenset[str]) -> Fallbacks:
    missing = {character for character in characters if character.isprintable()}
    families = []
    while missing:
        # The font with most of them, so that one name is not put together from several.
        found = {font.name: _characters_in_font(font.fname, missing) for font in _installed_fonts()}
        best = max(found, key=lambda name: len(found[name]), default="")
        if not found.get(best):
            break
        families.append(best)
        missing -= found[best]
    return Fallbacks(families, "".join(sorted(missing)))


@cache
def _installed_fonts() -> list[FontEntry]:
    """The most regular face of each family, and the sans-serif families first."""
    # Matplotlib caches its list of fonts, so it misses any that were installed later.
    listed = {font.fname for font in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(Exception):  # a damaged font, or one of coloured pictures
            fontManager.addfont(path)
    faces: dict[str, FontEntry] = {}
    for font in sorted(fontManager.ttflist, key=_preference):
        is_placeholder = "lastresort" in font.name.casefold().replace(" ", "")  # it has only boxes
        if not Path(font.fname).is_relative_to(_OWN_FOLDER) and not is_placeholder:
            faces.setdefault(font.name, font)
    return list(faces.values())


def _preference(font: FontEntry) -> tuple[bool, bool, int, int, str]:
    weight = font.weight if isinstance(font.weight, int) else _REGULAR_WEIGHT
    is_sans = "sans" in font.name.casefold()
    return (
        not is_sans,
        font.style != "normal",
        abs(weight - _REGULAR_WEIGHT),
        len(font.name),
        font.name,
    )


def _characters_in_font(font_file: str, characters: set[str]) -> set[str]:
    if not characters:
        return set()
    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # it was removed after Matplotlib listed it
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
