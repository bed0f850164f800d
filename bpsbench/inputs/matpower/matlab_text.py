"""A position in MATLAB text, and the words, blanks and comments that are found there."""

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


class UnreadableError(InputError):
    """Text outside the part of MATLAB that is parsed. Its statement may yet be passed over."""


class Cursor:
    def __init__(self, text: str, position: int = 0, line: int = 1) -> None:
        self.text = text
        self.position = position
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


def name_used(name: re.Match[str]) -> str:
    """The name itself, but for ``feval('sum', a)`` the function that is really called."""
    text, start = name.string, name.start()
    call = _INDIRECT_CALL.match(text, start) or _CALL_FOR_EACH_ITEM.match(text, start)
    return (call[1] or "@") if call else name[0]


def unquoted(string: str) -> str:
    quote = string[0]
    return string[1:-1].replace(2 * quote, quote)


def without_block_comments(text: str) -> str:
    """Each line keeps its number."""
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
