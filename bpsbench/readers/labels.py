"""Bus labels and circuit IDs from text: integers where they are numbers, else the text."""

import re
import unicodedata

from bpsbench.grid import Label

_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0*)?")


def parse_label(text: str) -> Label:
    """``' 1.0 '`` is 1. ``'007'`` and ``'1.10'`` stay text, as their spelling may matter."""
    text = text.strip()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return int(whole[1]) if whole else unicodedata.normalize("NFC", text)
