"""Small pieces of text that every message shares."""

import textwrap
from collections.abc import Callable, Sequence

Notify = Callable[[str], None]
"""Receives each line of progress and each notice."""

_IRREGULAR_PLURALS = {"bus": "buses", "branch": "branches", "switch": "switches"}
_LONGEST_REPR = 200


def counted(count: int, noun: str) -> str:
    """'1 bus', '3,120 buses': a figure with its unit. The noun is singular and may be a phrase."""
    *qualifiers, last = noun.split()
    if count != 1:
        last = _IRREGULAR_PLURALS.get(last, last + "s")
    return " ".join([f"{count:,}", *qualifiers, last])


def first_few(names: Sequence[str], most: int = 8) -> str:
    """'A, B, C', and for a long list 'A, B, C and 20 more'."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def set_size(size: int, problem: str) -> str:
    """'1 line', '574 relays'."""
    return counted(size, problem.removesuffix("s"))


def cost_text(cost: float) -> str:
    """'1,974', '0.35'."""
    return f"{cost:,.15g}"


def headline(case: str, size: int, problem: str, method: str, fallback: str) -> str:
    """'case14: 9 relays by tree-cover'."""
    text = f"{case}: {set_size(size, problem)} by {method}"
    return f"{text} ({fallback})" if fallback else text


def brief_repr(kind: str, text: str) -> str:
    """'<Answer: case14: 9 relays...>': one short line, however much the object holds."""
    if len(text) > _LONGEST_REPR:
        text = text[:_LONGEST_REPR] + "..."
    return f"<{kind}: {printable(text)}>"


def cut_short(name: str, most_characters: int) -> str:
    return name if len(name) <= most_characters else name[:most_characters] + "…"


def say_nothing(text: str) -> None:
    """The ``Notify`` of a caller who has asked for no progress."""


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode("ascii")
        for char in text
    )


def encodable(text: str) -> str:
    """Spells out the bytes of a file name that is not UTF-8, which pandas may refuse to hold."""
    return text.encode("utf-8", "backslashreplace").decode("utf-8")


def wrapped(text: str, width: int) -> str:
    """Breaks lines only between words, and so never inside a name, a flag or a path."""
    if len(text) <= width:
        return text
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def three_figures(value: float) -> str:
    """'0.0123', '1.20', '12,345': never in exponent form."""
    if value >= 99.95 or value <= 0:
        return f"{value:,.0f}"
    exponent_after_rounding = int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{2 - exponent_after_rounding}f}"


def duration(seconds: float) -> str:
    return f"{three_figures(seconds)} s" if seconds >= 1 else f"{three_figures(1000 * seconds)} ms"
