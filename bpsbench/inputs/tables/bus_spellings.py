"""A bus exists because a branch names it, so a second spelling would silently split it."""

import unicodedata

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network
from bpsbench.inputs.tables.cell_values import GROUPED_NUMBER
from bpsbench.model.grid import Label


def check_bus_spellings(network: Network) -> None:
    stars = set(network.star_buses)
    names = [bus for bus in network.bus_in_service if isinstance(bus, str) and bus not in stars]
    _check_alike(network, names)
    _check_names_among_numbers(network, names, len(network.bus_in_service) - len(stars))


def _check_alike(network: Network, names: list[str]) -> None:
    plain_names = [
        " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        for name in names
    ]
    if len(set(plain_names)) == len(names) and not any(map(str.isdecimal, plain_names)):
        return
    first_spelling: dict[str, Label] = {}
    for name, plain in zip(names, plain_names, strict=True):
        is_number = plain.isdecimal()
        if is_number:
            plain = plain.lstrip("0") or "0"
            if len(plain) < 19 and int(plain) in network.bus_in_service:
                first_spelling[plain] = int(plain)
        other = first_spelling.setdefault(plain, name)
        if other != name and is_number:
            cause = f"{other!r} and {name!r} may or may not be the same bus"
            raise InputError(cause, "Spell each bus in one way.", line=_first_line(network, name))
        if other != name:
            network.notes.append(f"{other!r} and {name!r} were taken as two buses. Are they one?")


def _check_names_among_numbers(network: Network, names: list[str], bus_count: int) -> None:
    """A few names among numbered buses are more likely to be mistyped or grouped numbers."""
    if not 0 < len(names) < bus_count:
        return
    if all(GROUPED_NUMBER.fullmatch(name) for name in names):
        cause = f"{names[0]!r} is ambiguous: it may be a name, or a number with a thousands mark"
        remedy = "Save numbers without thousands separators."
        raise InputError(cause, remedy, line=_first_line(network, names[0]))
    if 2 * len(names) < bus_count:
        network.notes.append(f"Most buses are numbers, but {names[0]!r} was taken as a name.")


def _first_line(network: Network, bus: Label) -> int | None:
    branches = network.branches
    rows = zip(branches.first, branches.second, branches.file_line, strict=True)
    return next((line for first, second, line in rows if bus in (first, second)), None)
