"""Bus labels and circuit IDs from text: integers where they are numbers, else the text."""

import re
import unicodedata

from bpsbench.model.grid import Label

_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0*)?")
# As spreadsheets and NumPy write it. Without the sign, '4E1' is a name.
_EXPONENT_FORM = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+0[0-9]")
_FULL_WIDTH_DIGITS = {0xFF10 + digit: str(digit) for digit in range(10)}
# The no-break space, and the others that differ from a plain one only in their width.
_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F], " ")


def parse_label(text: str) -> Label:
    """``' 1.0 '`` is 1. ``'007'`` and ``'1.10'`` stay text, as their spelling may matter."""
    text = text.strip()
    if _EXPONENT_FORM.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        return int(number)
    whole = _WHOLE_NUMBER.fullmatch(text if text.isascii() else text.translate(_FULL_WIDTH_DIGITS))
    if whole:
        return int(whole[1])
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_SPACES)


def has_plain_letters(text: str) -> bool:
    """Whether ``parse_label`` would keep every character of a name as it is."""
    if text.isascii():
        return True
    has_odd_spaces = any(chr(space) in text for space in _SPACES)
    return not has_odd_spaces and unicodedata.is_normalized("NFC", text)
