"""Finds where a statement ends from its brackets, quotes and comments, without parsing it."""

import re
from dataclasses import dataclass, field

from bpsbench.inputs import limits
from bpsbench.inputs.matpower.matlab_text import STRING, name_used

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_COMMENT = r"[%#][^\n]*+|\.\.\.[^\n]*+\n?"
_NAME_OR_NUMBER = r"(?P<name>[A-Za-z]\w*+)|\.?\w++"
_TOKEN = re.compile(rf"{_COMMENT}|{_NAME_OR_NUMBER}|[=~!<>]=|[][(){{}}'\"=;,\n]")
_UP_TO_BRACKET_OR_QUOTE = re.compile(r"(?:[^][{}'\"%#]++|[%#][^\n]*+)*+")
_NAMED_ARGUMENT = re.compile(r"[(,\n]\s*+\w++\s*+\Z")
_LOOK_BACK_CHARACTERS = 200


@dataclass
class Skimmed:
    end: int = 0
    assignments: int = 0
    """How many ``=`` stand outside all brackets."""
    names_used: set[str] = field(default_factory=set)


def skim_statement(text: str, position: int, line: int) -> Skimmed | None:
    """None where it is not clear where the statement ends, or what it assigns."""
    skimmed = Skimmed(end=len(text))
    closers: list[str] = []
    while found := _TOKEN.search(text, position):
        token, start, position = found[0], found.start(), found.end()
        if not closers and token[0] in ";,\n%#":
            skimmed.end = start
            break
        if found["name"]:
            skimmed.names_used.add(name_used(found))
        elif token in _CLOSER:
            closers.append(_CLOSER[token])
            limits.check_limit(len(closers), limits.MAX_NESTING, "levels of nesting", line)
        elif token in _CLOSER.values():
            if not closers or closers.pop() != token:
                return None
        elif token in ("'", '"'):
            position = _after_quote(text, start, in_matrix=closers[-1:] in (["]"], ["}"]))
            if not position:
                return None
        elif token == "=" and not closers:
            skimmed.assignments += 1
        elif token == "=" and not (closers[-1] == ")" and _names_an_argument(text, start)):
            return None  # a bracket was left open, and this is the next statement
    return None if closers else skimmed


def end_of_matrix(text: str, position: int) -> int:
    """Where the matrix that is open at ``position`` closes, or else can no longer be followed."""
    depth = 1
    while depth and (passed := _UP_TO_BRACKET_OR_QUOTE.match(text, position)):
        position = passed.end()
        if position == len(text):
            break
        if text[position] in "'\"":
            position = _after_quote(text, position, in_matrix=True) or position + 1
        else:
            depth += 1 if text[position] in "[{" else -1
            position += 1
    return position if depth else position - 1


def _after_quote(text: str, position: int, in_matrix: bool) -> int:
    """The position after a transpose or a string, and 0 if the string is never closed.

    An apostrophe transposes the operand before it. In a matrix, a blank between them makes it
    the start of another element instead.
    """
    before = _text_before(text, position)
    last = (before if in_matrix else before.rstrip(" \t"))[-1:]
    if text[position] == "'" and last and (last.isalnum() or last in "_.)]}'\""):
        return position + 1
    string = STRING.match(text, position)
    return string.end() if string else 0


def _names_an_argument(text: str, position: int) -> bool:
    """As the ``=`` does in ``cellfun(f, a, UniformOutput=false)``."""
    return bool(_NAMED_ARGUMENT.search(_text_before(text, position)))


def _text_before(text: str, position: int) -> str:
    return text[max(0, position - _LOOK_BACK_CHARACTERS) : position]
