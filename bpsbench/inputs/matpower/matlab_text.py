"""Scans MATLAB text: its words, blanks and comments, and where a statement or a matrix ends."""

import re

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.matpower.matlab_tree import SAVE_AS_DATA

# A quantifier followed by + never gives anything back, so no pattern can be made to run slowly.
NAME = re.compile(r"[A-Za-z]\w*+")
STRING = re.compile(r"'(?:[^'\n]++|'')*+'|\"(?:[^\"\n]++|\"\")*+\"")
_BLANK = re.compile(r"(?:[ \t\f\v\xa0]++|\.\.\.[^\n]*+\n?)*+")
# It starts with the brace because a search for a rare character is quick.
_SIGN_OF_BLOCK_COMMENT = re.compile(r"\{(?<=[%#]\{)")
_BLOCK_COMMENT_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
# A function that calls another, where the text shows which.
_INDIRECT_CALL = re.compile(r"(?:feval|builtin|str2func)\( *+(?:@|['\"](\w++)['\"] *+[,)])")
_CALL_FOR_EACH_ITEM = re.compile(r"(?:cellfun|arrayfun)\( *+['\"](\w++)['\"]")

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_COMMENT = r"[%#][^\n]*+|\.\.\.[^\n]*+\n?"
_NAME_OR_NUMBER = r"(?P<name>[A-Za-z]\w*+)|\.?\w++"
_TOKEN = re.compile(rf"{_COMMENT}|{_NAME_OR_NUMBER}|[=~!<>]=|[][(){{}}'\"=;,\n]")
_UP_TO_BRACKET_OR_QUOTE = re.compile(r"(?:[^][{}'\"%#]++|[%#][^\n]*+)*+")
_NAMED_ARGUMENT = re.compile(r"[(,\n]\s*+\w++\s*+\Z")
_LOOK_BACK_CHARACTERS = 200


class UnreadableError(InputError):
    """Text outside the part of MATLAB that is parsed. Its statement may yet be passed over."""


class Cursor:
    def __init__(self, text: str, line: int = 1) -> None:
        self.text = text
        self.position = 0
        self.line = line
        self.depth = 0
        self.names_used: set[str] = set()

    def move_to(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.position)
        if found:
            self.move_to(found.end())
        return found

    def skip_blank(self) -> bool:
        start = self.position
        self.match(_BLANK)
        return self.position > start

    def peek(self, length: int = 1) -> str:
        return self.text[self.position : self.position + length]

    def take(self, symbol: str) -> bool:
        found = self.text.startswith(symbol, self.position)
        if found:
            self.position += len(symbol)
        return found

    def word(self) -> str:
        found = NAME.match(self.text, self.position)
        return found[0] if found else ""

    def unexpected(self) -> InputError:
        rest = self.peek(30).partition("\n")[0]
        if not self.peek():
            return InputError("the file is cut short", "Copy or save it again.", line=self.line)
        cause = f"cannot read {rest!r}" if rest else "the line ends too early"
        return UnreadableError(cause, f"Correct it. Or: {SAVE_AS_DATA}", line=self.line)

    def enter(self) -> None:
        """Counts one more level of nesting, so that no file can exhaust Python's stack."""
        self.depth += 1
        limits.check_limit(self.depth, limits.MAX_NESTING, "levels of nesting", self.line)

    def skim(self, error: UnreadableError) -> tuple[set[str], int]:
        """Moves to the statement's end by its brackets and quotes. Raises ``error`` if unclear.

        Returns the names that it passed, and how many ``=`` stood outside all brackets.
        """
        text, position, end = self.text, self.position, len(self.text)
        names, assignments = set(), 0
        closers: list[str] = []
        while found := _TOKEN.search(text, position):
            token, start, position = found[0], found.start(), found.end()
            if not closers and token[0] in ";,\n%#":
                end = start
                break
            if found["name"]:
                names.add(name_used(found))
            elif token in _CLOSER:
                closers.append(_CLOSER[token])
                limits.check_limit(len(closers), limits.MAX_NESTING, "levels of nesting", self.line)
            elif token in _CLOSER.values():
                if not closers or closers.pop() != token:
                    raise error
            elif token in ("'", '"'):
                position = _after_quote(text, start, in_matrix=closers[-1:] in (["]"], ["}"]))
                if not position:
                    raise error
            elif token == "=" and not closers:
                assignments += 1
            elif token == "=" and not (closers[-1] == ")" and _names_an_argument(text, start)):
                raise error  # a bracket was left open, and this is the next statement
        if closers:
            raise error
        self.move_to(end)
        return names, assignments


def name_used(name: re.Match[str]) -> str:
    """The name itself, but for ``feval('sum', a)`` the function that is really called."""
    text, start = name.string, name.start()
    call = _INDIRECT_CALL.match(text, start) or _CALL_FOR_EACH_ITEM.match(text, start)
    return (call[1] or "@") if call else name[0]


def unquoted(string: str) -> str:
    quote = string[0]
    return string[1:-1].replace(2 * quote, quote)


def without_block_comments(text: str) -> str:
    """Replaces block comments with empty lines, so that each line keeps its number."""
    if not _SIGN_OF_BLOCK_COMMENT.search(text):
        return text
    pieces = []
    depth = kept_from = opened_at = 0
    for mark in _BLOCK_COMMENT_MARK.finditer(text):
        if mark[1] == "{":
            opened_at = opened_at if depth else mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append(text[kept_from:opened_at])
                pieces.append("\n" * text.count("\n", opened_at, mark.end()))
                kept_from = mark.end()
    if depth:
        line = text.count("\n", 0, opened_at) + 1
        raise InputError("this block comment is never closed", "Add %}.", line=line)
    return "".join([*pieces, text[kept_from:]])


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
    """Whether this ``=`` names an argument, as in ``cellfun(f, a, UniformOutput=false)``."""
    return bool(_NAMED_ARGUMENT.search(_text_before(text, position)))


def _text_before(text: str, position: int) -> str:
    return text[max(0, position - _LOOK_BACK_CHARACTERS) : position]
