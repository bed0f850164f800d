"""Takes values out of a proof, which is untrusted, and limits the work that it can cause."""

from collections.abc import Container
from typing import Any

# A step is one look at a link or a literal, and keeping one in memory counts as 10 or more. So this
# allows about a minute and half a gigabyte: twice what one refutation by ``tree-cover`` can need.
MOST_STEPS = 600_000_000


class ProofError(Exception):
    """The proof is damaged, or does not show what it says. The text is one clause."""


class Budget:
    """Counts the steps, as a short proof can name the same large set again and again."""

    def __init__(self) -> None:
        self._steps_left = MOST_STEPS

    def spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise ProofError(
                f"checking it takes more than {MOST_STEPS:,} steps, which is the limit"
            )


def require(condition: object, error: str) -> None:
    if not condition:
        raise ProofError(error)


def field(record: object, key: str, default: object = None) -> Any:
    """The key is required, unless it has a default."""
    if not isinstance(record, dict) or (key not in record and default is None):
        raise ProofError(f'"{key}" is missing')
    return record.get(key, default)


def as_list(value: object, name: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise ProofError(f"{name} is not a list")
    if length is not None and len(value) != length:
        raise ProofError(f"{name} does not have {length} items")
    return value


def as_number(value: object, name: str, least: int = 0, most: int = 2**63) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ProofError(f"{name} is not a whole number from {least:,} to {most:,}")
    return value


def as_buses(value: object, name: str, allowed: Container[int]) -> list[int]:
    """A list of different buses, each of which is among the allowed ones."""
    buses = as_list(value, name)
    if not all(type(bus) is int and bus in allowed for bus in buses):
        raise ProofError(f"{name} names something that is not a bus that it may name")
    if len(set(buses)) < len(buses):
        raise ProofError(f"{name} names a bus twice")
    return buses
