"""Small pieces of text that every message shares."""

_IRREGULAR_PLURALS = {"bus": "buses", "branch": "branches", "switch": "switches"}


def counted(count: int, noun: str) -> str:
    """'1 bus', '3,120 buses': a figure with its unit. The noun is singular and may be a phrase."""
    *qualifiers, last = noun.split()
    if count != 1:
        last = _IRREGULAR_PLURALS.get(last, last + "s")
    return " ".join([f"{count:,}", *qualifiers, last])


def set_size(size: int, problem: str) -> str:
    """'1 line', '574 relays'."""
    return counted(size, problem.removesuffix("s"))


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode("ascii")
        for char in text
    )


def three_figures(value: float) -> str:
    """'0.0123', '1.20', '12,345': never in exponent form."""
    if value >= 99.95 or value <= 0:
        return f"{value:,.0f}"
    return f"{value:.{2 - int(f'{value:.2e}'.partition('e')[2])}f}"


def duration(seconds: float) -> str:
    return f"{three_figures(seconds)} s" if seconds >= 1 else f"{three_figures(1000 * seconds)} ms"
