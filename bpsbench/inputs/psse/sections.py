"""Finds the sections of a RAW file, each of which ends with a 0, without reading their records."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from bpsbench.errors import InputError
from bpsbench.inputs.psse.fields import Positions
from bpsbench.inputs.psse.records import Record, legible_fields, split_fields

# Each of these starts at the line break before its line, which is quicker to search for than ^.
_FILLED_LINE = re.compile(r"\n[^\S\n]*+(?!@!)([^\s/].*+)")
_ANY_LINE = re.compile(r"\n(?![^\S\n]*+@!|\Z)(.*+)")
_CLOSING_LINE = re.compile(r"\n[^\S\n]*+([0Qq](?![^\s,/]).*+)")

_END_OF = re.compile(r"\bEND\s++(?:OF\s++)?((?:(?!BEGIN|START)[^,]){1,60})")
_BEGIN = re.compile(r"\b(?:BEGIN|START)\s++(.{1,60})")
# Writers word their comments in many ways. The first of these that a comment holds decides.
_KIND_BY_WORDS = {
    "SUBSTATION": "substation",
    "SYSTEM WIDE": "system-wide",
    "RATING SET": "rating set",
    "SWITCHING": "switching device",
    "DROOP": "voltage droop",
    "IMPEDANCE": "impedance correction",
    "CORRECTION": "impedance correction",
    "ADJUST": "transformer adjustment",
    "BRANCH": "branch",
    "TRANSFORMER": "transformer",
    "LOAD TYPE": "load type",
    "LOAD": "load",
    "FIXED": "fixed shunt",
    "SWITCHED": "switched shunt",
    "GENERATOR": "generator",
    "VSC": "VSC DC",
    "VOLTAGE SOURCE": "VSC DC",
    "MULTI TERM": "multi-terminal DC",
    "TWO TERM": "two-terminal DC",
    "2 TERM": "two-terminal DC",
    "SECTION LINE": "multi-section line",
    "TRANSFER": "inter-area transfer",
    "TRANSACTION": "inter-area transfer",
    "AREA": "area",
    "ZONE": "zone",
    "OWNER": "owner",
    "FACTS": "FACTS device",
    "GNE": "GNE device",
    "INDUCTION": "induction machine",
    "INTERFACE ELEMENT": "interface element",
    "INTERFACE": "interface",
}


@dataclass(slots=True)
class Lines:
    """A place in the text, from which lines are taken in turn. ``@!`` comments are passed over."""

    text: str
    offset: int
    """Where the last line taken ends."""
    line: int
    """The number of the last line taken."""
    stop: int
    has_quit: bool = False

    def take(self) -> str | None:
        """The next line, even if it is blank."""
        return self._take(_ANY_LINE)

    def take_filled(self) -> str | None:
        return self._take(_FILLED_LINE)

    def take_section(self) -> "Section":
        """Takes the lines up to the next closing 0. After the final Q there are none."""
        start = replace(self)
        if self.has_quit:
            return Section(replace(start, stop=start.offset), "Q", start)
        closing = self._take(_CLOSING_LINE)
        if closing is None:
            self.offset = self.stop
            return Section(start, None, replace(self))
        self.has_quit = closing[0] != "0"
        stop = self.text.rfind("\n", start.offset, self.offset)
        return Section(replace(start, stop=stop), closing, replace(self))

    def cut_short(self, kind: str) -> InputError:
        return InputError(
            f"the file ends inside the {kind} data",
            "It is cut short: copy or export it again.",
            line=self.text.count("\n") + (not self.text.endswith("\n")),
        )

    def _take(self, pattern: re.Pattern[str]) -> str | None:
        found = pattern.search(self.text, self.offset, self.stop)
        if not found:
            return None
        self.line += self.text.count("\n", self.offset, found.start()) + 1
        self.offset = found.end()
        return found[1]


@dataclass(frozen=True, slots=True)
class Section:
    start: Lines
    closing: str | None
    """The line that ends it, or None if the file ends first."""
    after: Lines

    @property
    def label(self) -> str | None:
        """The kind that the comment on its last line names. Comments may be missing or wrong."""
        return kind_ended_by(self.closing or "")

    def numbered_lines(self) -> Iterator[tuple[str, int]]:
        lines = replace(self.start)
        while text := lines.take_filled():
            yield text, lines.line

    def legible_lines(self) -> Iterator[list[str]]:
        """The fields of each line, as far as they can be read. No line is refused."""
        return (legible_fields(text) for text, _ in self.numbered_lines())

    def records(self, positions: Positions) -> Iterator[Record]:
        for text, line in self.numbered_lines():
            yield Record(split_fields(text, line), positions, line)

    def first_fields(self) -> list[str]:
        """The fields of its first line, or none if the section is empty."""
        return next(self.legible_lines(), [])

    def count(self, pattern: re.Pattern[str] = _FILLED_LINE) -> int:
        """Counts its lines, or those that match a pattern which starts with a line break."""
        return sum(1 for _ in pattern.finditer(self.start.text, self.start.offset, self.start.stop))


def kind_ended_by(closing: str) -> str | None:
    return _kind_in_comment(closing, _END_OF)


def kind_begun_by(closing: str) -> str | None:
    return _kind_in_comment(closing, _BEGIN)


def _kind_in_comment(closing: str, phrase: re.Pattern[str]) -> str | None:
    found = phrase.search(closing[:200].upper().replace("-", " "))
    if not found:
        return None
    return next((kind for words, kind in _KIND_BY_WORDS.items() if words in found[1]), None)
