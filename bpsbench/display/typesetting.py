"""Users' text in LaTeX: escaped, measured and broken into lines. Widths are in points."""

import re
import unicodedata

from bpsbench.text.wording import printable

FONT_PT = 8.0

_NAMES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "\u2212": "$-$",
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]`"},
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030c\u0327")

# At least the widths in Computer Modern, as shares of the font's size. Times is narrower.
_SHARES = {
    " .,:;'`!|[]-_fijl": 0.36,
    "()Irst": 0.42,
    "cez†‡": 0.48,
    "0123456789*/ago": 0.54,
    "#%&+<=>@mwß±\u2212æ": 0.9,
    "MWÆ": 1.1,
}
_SHARE_OF = {character: share for group, share in _SHARES.items() for character in group}
_CAPITAL_SHARE, _OTHER_SHARE = 0.85, 0.6
_BOLD_FACTOR = 1.17

# A line may end after a space outside a sum, after a hyphen in a word, or before a method's
# parameters.
_BREAKS = re.compile(r"(?<=[^+\u2212] )(?![+\u2212])|(?<=[a-z]-)|(?=\[)|(?<=,)(?=[a-z])")


def escaped(text: str) -> str:
    source = "".join(_NAMES.get(character, character) for character in _as_shown(text))
    source = re.sub("-(?=-)", "-{}", source)  # two would be joined into a dash
    return re.sub(r"^( *)\*", r"\1{*}", source)  # \\* after a row would be one command


def width_pt(text: str, is_bold: bool = False) -> float:
    """An upper estimate of the text's width."""
    return FONT_PT * sum(map(_share, _as_shown(text))) * (_BOLD_FACTOR if is_bold else 1)


def widest_word_pt(text: str) -> float:
    return max(width_pt(word.strip()) for word in _BREAKS.split(text))


def broken_into_lines(text: str, room_pt: float, is_bold: bool = False) -> list[str]:
    """Breaks the text between words, or inside a word that is too wide for a line."""
    lines = [""]
    for word in _BREAKS.split(text):
        fits = width_pt(word.strip(), is_bold) <= room_pt
        for piece in [word] if fits else word:
            if lines[-1] and width_pt((lines[-1] + piece).strip(), is_bold) > room_pt:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _as_shown(text: str) -> str:
    """A character that plain pdfLaTeX may lack is spelled as its code point."""
    return "".join(
        character if _is_in_the_font(character) else f"(U+{ord(character):04X})"
        for character in unicodedata.normalize("NFC", printable(text))
    )


def _is_in_the_font(character: str) -> bool:
    base, *marks = list(unicodedata.normalize("NFD", character))
    is_latin = ord(character) < 0x180 and base.isascii() and set(marks) <= _ACCENTS
    return is_latin or character in _NAMES or character in "ßæÆøØłŁ"


def _share(character: str) -> float:
    return _SHARE_OF.get(character, _CAPITAL_SHARE if character.isupper() else _OTHER_SHARE)
