"""Parses MATLAB's expressions into a tree. Nothing here evaluates anything."""

import re
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.matpower.matlab_text import NAME, STRING, Cursor, name_used, unquoted
from bpsbench.inputs.matpower.matlab_tree import Node, PlainRows, Row
from bpsbench.inputs.matpower.plain_rows import end_of_plain_rows

_ROW_GAP = re.compile(r"(?:[ \t\n;]++|[%#][^\n]*+|\.\.\.[^\n]*+)*+")
_PLAIN_NAMES = re.compile(r"(?:'[^'\n]*+'[ \t]*+[;\n][ \t\n]*+)++")
_IGNORED_OUTPUT = re.compile(r"~[ \t]*+[],]")
_HANDLE_PARAMETERS = re.compile(r"\([\w \t,~]*+\)")
_NUMBER = re.compile(r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?")
# In Octave, `+=` and its like are assignments.
_OPERATOR = re.compile(r"\|\||&&|[=~!<>]=|(?:\.?[*/]|[-+])(?!=)|[<>&|:]")
_POWER = re.compile(r"\.?\^")
# The operators, from the loosest to the tightest.
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {symbol: rank for rank, level in enumerate(_LEVELS) for symbol in level.split()}


class ExpressionParser(Cursor):
    """A recursive descent: each method reads one construct of the language."""

    next_continuation = -1
    """The position of the next ``...``, kept so that the text is searched only once."""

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
        if sign and sign in "+-~!" and not _IGNORED_OUTPUT.match(self.text, self.position):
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
        node = self.primary(in_matrix)
        while True:
            if not in_matrix:
                self.skip_blank()
            if self.take("("):
                node = Node("index", (node, *self.arguments(")")), node.line)
            elif self.take("{"):
                self.arguments("}")
                node = Node("opaque", (node,), node.line)
            elif self.peek(2) == ".(":
                self.take(".")
                node = Node("dynamic", (node, self.primary(in_matrix)), node.line)
            elif self.take("'") or self.take(".'"):
                node = Node("transpose", (node,), node.line)
            elif self.peek() == "." and (name := NAME.match(self.text, self.position + 1)):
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

    def primary(self, in_matrix: bool) -> Node:
        line = self.line
        if found := self.match(_NUMBER):
            return Node("number", (float(found[0].lower().replace("d", "e")),), line)
        if found := self.match(NAME):
            self.names_used.add(name_used(found))
            return Node("name", (found[0],), line)
        if found := self.match(STRING):
            return Node("text", (unquoted(found[0]),), line)
        if self.take("@"):
            return self.function_handle(in_matrix)
        if self.take("~"):
            return Node("name", ("~",), line)
        if self.take("["):
            return Node("matrix", self.rows("]"), line)
        if self.take("{"):
            return Node("cell", self.rows("}"), line)
        if self.take("("):
            inner = self.expression()
            self.skip_blank()
            if self.take(")"):
                return inner
        raise self.unexpected()

    def function_handle(self, in_matrix: bool) -> Node:
        """``@sin`` or ``@(x) 2 * x``. It is read only for the names that it uses."""
        line = self.line
        self.skip_blank()
        self.match(_HANDLE_PARAMETERS)
        self.expression(in_matrix)
        return Node("unknown", ("a function handle cannot be worked out",), line)

    def rows(self, closer: str) -> tuple[Row | PlainRows, ...]:
        """The rows of a matrix or a cell array, up to its closing bracket."""
        opened_at = self.line
        rows: list[Row | PlainRows] = []
        while not self.closes(closer, opened_at):
            start, line = self.position, self.line
            if closer == "]":
                self.skip_plain_numbers()
            else:
                self.match(_PLAIN_NAMES)
            if self.position > start:
                rows.append(PlainRows(self.text, start, self.position, line))
            else:
                rows.append(self.row(closer))
        return tuple(rows)

    def skip_plain_numbers(self) -> None:
        """Rows of plain numbers stay text, for NumPy to convert all at once."""
        if self.next_continuation < self.position:
            found_at = self.text.find("...", self.position)
            self.next_continuation = found_at if found_at >= 0 else len(self.text)
        self.move_to(end_of_plain_rows(self.text, self.position, self.next_continuation))

    def closes(self, closer: str, opened_at: int) -> bool:
        self.match(_ROW_GAP)
        if not self.peek():
            cause = f"the matrix that starts here has no closing {closer}"
            raise InputError(cause, "The file is cut short: copy it again.", line=opened_at)
        return self.take(closer)

    def row(self, closer: str) -> Row:
        row = Row([], self.line)
        while self.peek() not in (";", "\n", "%", "#", "", closer):
            row.elements.append(self.expression(in_matrix=True))
            spaced = self.skip_blank()
            if not self.take(",") and not spaced and self.peek() not in f";\n%#{closer}":
                raise self.unexpected()
            self.skip_blank()
        return row
