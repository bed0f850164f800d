"""Parses the part of MATLAB that case files use into a tree. Nothing here evaluates anything."""

import re
from dataclasses import dataclass
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_NESTING, check_limit

SAVE_AS_DATA = "Load the case in MATLAB or Octave, and write it out with savecase."

# A quantifier followed by + never gives anything back, so no pattern can be made to run slowly.
# Blanks within a statement; then what may stand between statements, and between a matrix's rows.
_BLANK = re.compile(r"(?:[ \t\f\v\xa0]++|\.\.\.[^\n]*+\n?)*+")
_GAP = re.compile(r"(?:[ \t\f\v\xa0\n;,]++|[%#][^\n]*+|\.\.\.[^\n]*+)*+")
_ROW_GAP = re.compile(r"(?:[ \t\n;]++|[%#][^\n]*+|\.\.\.[^\n]*+)*+")
# A matrix row that has only the characters of numbers.
_PLAIN_ROW = re.compile(r"[-+0-9.][-+0-9.eE \t]*+(?:,[ \t]*+[-+0-9.][-+0-9.eE \t]*+)*+(?=[;\n%\]])")
_NUMBER = re.compile(r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?")
_NAME = re.compile(r"[A-Za-z]\w*+")
_STRING = re.compile(r"'((?:[^'\n]++|'')*+)'|\"((?:[^\"\n]++|\"\")*+)\"")
_OPERATOR = re.compile(r"\|\||&&|[=~!<>]=|\.[*/]|[-+*/<>&|:]")
_POWER = re.compile(r"\.?\^")
# `function OUTPUTS = name(arguments)`, with the outputs as its group.
_HEADER = re.compile(
    r"function\b(?:((?:[^=\n%.]|\.\.\.[^\n]*+\n)*+)=)?(?:\.\.\.[^\n]*+\n|[^\n;,(])*+(?:\([^)]*+\))?"
)
# The operators, from the loosest to the tightest.
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {symbol: rank for rank, level in enumerate(_LEVELS) for symbol in level.split()}
_BLOCK_WORDS = {"for", "parfor", "while", "switch", "try", "do", "global", "persistent"}
_CLOSERS = {"end", "endif", "endfunction", "else", "elseif", "function"}


@dataclass(slots=True)
class Node:
    """One piece of a program. ``kind`` says what ``parts`` holds:

    ==========  ==================  =====================================================
    kind        example             parts
    ==========  ==================  =====================================================
    assign      ``a = 1``           the target and the value
    bare        ``disp(a)``         the expression
    if          ``if a, b; end``    each arm: its condition (None for else) and statements
    number      ``1.5``             the number
    text        ``'two'``           the text
    name        ``pi``              the name
    field       ``mpc.bus``         the struct and the field's name
    index       ``a(1, :)``         the matrix or function, and then each argument
    all         the ``:`` there     nothing
    opaque      ``a{1}``            as for index; it is never evaluated
    sign        ``-a``              the sign and the operand
    transpose   ``a'``              the operand
    chain       ``a + b - c``       the first operand, and then each operator with its own
    matrix      ``[1 2; 3 4]``      the rows, and the line of each
    cell        ``{'a'; 'b'}``      the items
    ==========  ==================  =====================================================
    """

    kind: str
    parts: tuple[Any, ...]
    line: int


def parse_program(text: str) -> tuple[list[str], list[Node]]:
    """The output names of the file's first function (none for a script), and its statements."""
    return _Parser(_without_block_comments(text), 1).program()


def parse_row(text: str, line: int) -> list[Node]:
    """The elements of a matrix row that looked like plain numbers and is not."""
    return _Parser(text + "]", line).row("]")


def _without_block_comments(text: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    lines = text.split("\n")
    opened_at: list[int] = []
    for index, line in enumerate(lines):
        if line.strip() in ("%{", "#{"):
            opened_at.append(index + 1)
        if opened_at:
            lines[index] = "%"
            if line.strip() in ("%}", "#}"):
                opened_at.pop()
    if opened_at:
        raise InputError("this block comment is never closed", "Add %}.", line=opened_at[0])
    return "\n".join(lines)


class _Parser:
    """A recursive descent: each method from ``program`` on reads one construct of the language."""

    def __init__(self, text: str, first_line: int) -> None:
        self.text = text
        self.position = 0
        self.line = first_line
        self.depth = 0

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
        found = _NAME.match(self.text, self.position)
        return found[0] if found else ""

    def unexpected(self) -> InputError:
        rest = self.peek(30).partition("\n")[0]
        if not self.peek():
            return InputError("the file is cut short", "Copy or save it again.", line=self.line)
        cause = f"cannot read {rest!r}" if rest else "the line ends too early"
        return InputError(cause, f"Correct it. Or: {SAVE_AS_DATA}", line=self.line)

    def enter(self) -> None:
        """Counts one more level of nesting, so that no file can exhaust Python's stack."""
        self.depth += 1
        check_limit(self.depth, MAX_NESTING, "levels of nesting", self.line)

    def program(self) -> tuple[list[str], list[Node]]:
        self.match(_GAP)
        header = self.match(_HEADER)
        statements = self.block()
        if header and self.word() in ("end", "endfunction"):
            self.match(_NAME)
            self.match(_GAP)
        if self.peek() and not (header and self.word() == "function"):
            raise self.unexpected()
        return _NAME.findall(header[1] or "") if header else [], statements

    def block(self) -> list[Node]:
        statements = []
        self.match(_GAP)
        while self.peek() and self.word() not in _CLOSERS:
            statements.append(self.statement())
            self.skip_blank()
            if self.peek() not in ";,\n%#":
                raise self.unexpected()
            self.match(_GAP)
        return statements

    def statement(self) -> Node:
        line, word = self.line, self.word()
        if word in _BLOCK_WORDS:
            cause = f"`{word}` could change the data, and case files are never executed"
            raise InputError(cause, SAVE_AS_DATA, line=line)
        if word == "if":
            return self.conditional()
        target = self.expression()
        self.skip_blank()
        if self.take("="):
            return Node("assign", (target, self.expression()), line)
        return Node("bare", (target,), line)

    def conditional(self) -> Node:
        line = self.line
        self.enter()
        arms: list[tuple[Node | None, list[Node]]] = []
        while (word := self.word()) in ("if", "elseif", "else"):
            self.match(_NAME)
            arms.append((None if word == "else" else self.expression(), self.block()))
        if word not in ("end", "endif"):
            raise InputError("this `if` has no `end`", "Is the file cut short?", line=line)
        self.match(_NAME)
        self.depth -= 1
        return Node("if", tuple(arms), line)

    def expression(self, in_matrix: bool = False, lowest_rank: int = 0) -> Node:
        """A run of operators is one flat node, so that a long one needs no deep recursion."""
        self.enter()
        left = self.signed(in_matrix)
        chain_rank = None
        chain: list[Any] = []
        while True:
            before = self.position, self.line
            spaced = self.skip_blank()
            found = self.match(_OPERATOR)
            # In a matrix, "1 -2" is two elements and "1 - 2" is one.
            is_sign = found and in_matrix and spaced and found[0] in "+-" and self.peek().strip()
            if not found or is_sign or _PRECEDENCE[found[0]] < lowest_rank:
                self.position, self.line = before
                self.depth -= 1
                return Node("chain", (left, *chain), left.line) if chain else left
            rank = _PRECEDENCE[found[0]]
            if chain and rank != chain_rank:
                left, chain = Node("chain", (left, *chain), left.line), []
            chain_rank = rank
            chain.append((found[0], self.expression(in_matrix, rank + 1)))

    def signed(self, in_matrix: bool, is_exponent: bool = False) -> Node:
        """An operand with its signs and powers. In MATLAB, -2^2 is -4 and 2^-2 is allowed."""
        self.skip_blank()
        line, sign = self.line, self.peek()
        if sign and sign in "+-~!" and self.peek(2) not in ("~,", "~]"):
            self.take(sign)
            self.enter()
            operand = self.signed(in_matrix, is_exponent)
            self.depth -= 1
            return Node("sign", (sign, operand), line)
        base = self.postfixed(in_matrix)
        powers = []
        while not is_exponent:
            before = self.position, self.line
            self.skip_blank()
            if not (found := self.match(_POWER)):
                self.position, self.line = before
                break
            powers.append((found[0], self.signed(in_matrix, is_exponent=True)))
        return Node("chain", (base, *powers), line) if powers else base

    def postfixed(self, in_matrix: bool) -> Node:
        """An operand with the indices, fields and transposes that follow it."""
        depth = self.depth
        node = self.primary()
        while True:
            if not in_matrix:
                self.skip_blank()
            if self.peek() in ("(", "{"):
                kind, closer = ("index", ")") if self.peek() == "(" else ("opaque", "}")
                self.position += 1
                node = Node(kind, (node, *self.arguments(closer)), node.line)
            elif self.take("'") or self.take(".'"):
                node = Node("transpose", (node,), node.line)
            elif self.peek() == "." and (name := _NAME.match(self.text, self.position + 1)):
                self.move_to(name.end())
                node = Node("field", (node, name[0]), node.line)
            else:
                self.depth = depth
                return node
            self.enter()

    def arguments(self, closer: str) -> list[Node]:
        arguments: list[Node] = []
        self.skip_blank()
        while not self.take(closer):
            if arguments and not self.take(","):
                raise self.unexpected()
            self.skip_blank()
            arguments.append(Node("all", (), self.line) if self.take(":") else self.expression())
            self.skip_blank()
        return arguments

    def primary(self) -> Node:
        line = self.line
        if found := self.match(_NUMBER):
            return Node("number", (float(found[0].lower().replace("d", "e")),), line)
        if found := self.match(_NAME):
            return Node("name", (found[0],), line)
        if found := self.match(_STRING):
            quote = found[0][0]
            return Node("text", (found[0][1:-1].replace(2 * quote, quote),), line)
        if self.take("~"):
            return Node("name", ("~",), line)
        if self.take("["):
            return self.matrix()
        if self.take("{"):
            return self.cell()
        if self.take("("):
            inner = self.expression()
            self.skip_blank()
            if self.take(")"):
                return inner
        raise self.unexpected()

    def matrix(self) -> Node:
        """Rows of plain numbers stay text, for NumPy to convert all at once."""
        line = self.line
        rows: list[str | list[Node]] = []
        row_lines = []
        while not self.closes("]", line):
            row_lines.append(self.line)
            plain = _PLAIN_ROW.match(self.text, self.position)
            if plain and "..." not in plain[0]:
                rows.append(plain[0])
                self.position = plain.end()
            else:
                rows.append(self.row("]"))
        return Node("matrix", (rows, row_lines), line)

    def cell(self) -> Node:
        line = self.line
        items: list[str | Node] = []
        while not self.closes("}", line):
            found = _STRING.match(self.text, self.position)
            if found and found[1] and self.text.startswith(";", found.end()):
                items.append(found[1].replace("''", "'"))
                self.position = found.end()
            else:
                items += self.row("}")
        return Node("cell", (items,), line)

    def closes(self, closer: str, opened_at: int) -> bool:
        self.match(_ROW_GAP)
        if not self.peek():
            cause = f"the matrix that starts here has no closing {closer}"
            raise InputError(cause, "The file is cut short: copy it again.", line=opened_at)
        return self.take(closer)

    def row(self, closer: str) -> list[Node]:
        elements = []
        while self.peek() not in (";", "\n", "%", "#", "", closer):
            elements.append(self.expression(in_matrix=True))
            spaced = self.skip_blank()
            if not self.take(",") and not spaced and self.peek() not in f";\n%#{closer}":
                raise self.unexpected()
            self.skip_blank()
        return elements
