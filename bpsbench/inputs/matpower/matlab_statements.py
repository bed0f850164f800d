"""Parses a case file's functions and statements. Nothing here evaluates anything.

An assignment that cannot be parsed is passed over, as long as it is clear where it ends and what
it assigns. That variable or field then has an unknown value.
"""

import re

from bpsbench.errors import InputError
from bpsbench.inputs.matpower import matrix_limits
from bpsbench.inputs.matpower.matlab_expressions import ExpressionParser
from bpsbench.inputs.matpower.matlab_text import NAME, UnreadableError, without_block_comments
from bpsbench.inputs.matpower.matlab_tree import (
    Function,
    Node,
    assigned_places,
    last_name,
    variable_of,
)

_GAP = re.compile(r"(?:[ \t\f\v\xa0\n;,]++|[%#][^\n]*+|\.\.\.[^\n]*+)*+")
# `function OUTPUTS = NAME(PARAMETERS)`, with those three as its groups.
_HEADER = re.compile(
    r"function\b(?:((?:[^=\n%.(;]|\.\.\.[^\n]*+\n)*+)=)?"
    r"((?:\.\.\.[^\n]*+\n|[^\n;,(%#])*+)(?:\(([^)]*+)\))?"
)
_CONTINUATION = re.compile(r"\.\.\.[^\n]*+")
_ARGUMENTS_BLOCK = re.compile(
    r"arguments[ \t]*+(?:\(\w++\)[ \t]*+)?(?:\n(?![ \t]*+end\b).*+)*+\s*+end\b"
)
# A call without brackets, such as `format long`.
_COMMAND = re.compile(
    r"([A-Za-z]\w*+)((?:[ \t]++(?!end\b)(?:-?[\w/][\w.:/*-]*+|'[^'\n]*+'))++)[ \t]*+(?=[;,\n%#]|\Z)"
)
_ASSIGNMENT = re.compile(r"(\.?[*/]|[-+])?=")
_INCREMENT = re.compile(r"([A-Za-z]\w*+)([-+])\2[ \t]*+(?=[;,\n%#]|\Z)")
_DOTTED_NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+(?=[({]|\.\()")
_LOOP_VARIABLE = re.compile(r"[ \t]*+(\(?)[ \t]*+([A-Za-z]\w*+)[ \t]*+=")
_CAUGHT_ERROR = re.compile(r"[ \t]++([A-Za-z]\w*+)[ \t]*+(?=[;\n%#])")

# For each keyword that opens a block: those that divide it, and Octave's own word for its end.
_BLOCKS: dict[str, tuple[tuple[str, ...], str]] = {
    "if": (("elseif", "else"), "endif"),
    "for": ((), "endfor"),
    "parfor": ((), "endparfor"),
    "while": ((), "endwhile"),
    "do": ((), "until"),
    "switch": (("case", "otherwise"), "endswitch"),
    "try": (("catch",), "end_try_catch"),
    "unwind_protect": (("unwind_protect_cleanup",), "end_unwind_protect"),
}
_WORDS_WITH_A_TEST = {"if", "elseif", "while", "until", "switch", "case"}
_WORDS_AFTER_STATEMENTS = {
    *("end", "function", "endfunction"),
    *(word for dividers, last in _BLOCKS.values() for word in (*dividers, last)),
}


def parse_program(text: str) -> list[Function]:
    """The file's first function, or its script, which has no name. Then its local functions."""
    return _StatementParser(without_block_comments(text)).program()


class _StatementParser(ExpressionParser):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.counts_rows_first = matrix_limits.could_pass_a_limit(text)
        if self.counts_rows_first:
            matrix_limits.check_row_statements(text)

    def program(self) -> list[Function]:
        self.match(_GAP)
        is_script = self.word() != "function"
        main = Function() if is_script else self.function_header()
        functions = [main]
        open_functions = [main]
        while self.peek():
            word = self.word()
            if word == "function":
                functions.append(self.function_header())
                open_functions.append(functions[-1])
            elif word in ("end", "endfunction") and len(open_functions) > is_script:
                self.match(NAME)
                # Only the end of the main function shows that those so far lie inside it.
                if open_functions.pop() is main:
                    for function in functions[1:]:
                        function.is_nested = True
            elif open_functions and word not in _WORDS_AFTER_STATEMENTS:
                open_functions[-1].statements += self.statements()
            else:
                raise self.unexpected()
            self.match(_GAP)
        return functions

    def function_header(self) -> Function:
        header = self.match(_HEADER)
        assert header is not None
        outputs, names, parameters = (
            NAME.findall(_CONTINUATION.sub("", part or "")) for part in header.groups()
        )
        self.match(_GAP)
        while self.match(_ARGUMENTS_BLOCK):
            self.match(_GAP)
        return Function("".join(names[:1]), outputs, parameters)

    def statements(self) -> list[Node]:
        statements = []
        self.match(_GAP)
        while self.peek() and self.word() not in _WORDS_AFTER_STATEMENTS:
            statements.append(self.block() if self.word() in _BLOCKS else self.statement())
            self.match(_GAP)
        return statements

    def block(self) -> Node:
        line, keyword = self.line, self.word()
        dividers, last_word = _BLOCKS[keyword]
        self.enter()
        names_used: set[str] = set()
        arms: list[tuple[Node | None, list[Node]]] = []
        while not arms or self.word() in dividers:
            test, assignments = self.block_heading()
            names_used |= self.names_used
            arms.append((test, assignments + self.statements()))
        if self.word() not in ("end", last_word):
            raise InputError(f"this `{keyword}` has no `end`", "Is the file cut short?", line=line)
        self.block_heading()
        names_used |= self.names_used
        self.depth -= 1
        if keyword == "if":
            return Node("if", tuple(arms), line, frozenset(names_used))
        inner = [statement for _, statements in arms for statement in statements]
        return Node("block", (keyword, inner), line, frozenset(names_used))

    def block_heading(self) -> tuple[Node | None, list[Node]]:
        """A keyword's test, and the assignment that it makes to a loop's variable or an error's."""
        line, word = self.line, self.word()
        self.match(NAME)
        self.names_used = set()
        if word in _WORDS_WITH_A_TEST:
            return self.expression_or_unknown(), []
        if word == "catch" and (caught := self.match(_CAUGHT_ERROR)):
            variable = caught[1]
        elif word in ("for", "parfor"):
            if not (loop := self.match(_LOOP_VARIABLE)):
                raise self.unexpected()
            variable = loop[2]
            if not loop[1]:
                self.expression_or_unknown()
            elif self.arguments(")") == []:
                raise self.unexpected()
        else:
            return None, []
        value = Node("unknown", (f"`{word}` is never executed",), line)
        return None, [Node("assign", (Node("name", (variable,), line), value), line)]

    def statement(self) -> Node:
        line = self.line
        self.names_used = set()
        if found := self.match(_COMMAND):
            return _command(found[1], found[2].split(), line)
        if found := self.match(_INCREMENT):
            target = Node("name", (found[1],), line)
            value = Node("chain", (target, (found[2], Node("number", (1.0,), line))), line)
            return Node("assign", (target, value), line)
        start, depth = self.position, self.depth
        try:
            target = self.expression()
            self.skip_blank()
            if not (assignment := self.match(_ASSIGNMENT)):
                self.require_end_of_statement()
                return Node("bare", (target,), line, frozenset(self.names_used))
        except UnreadableError as error:
            self.position, self.line, self.depth = start, line, depth
            return self.unreadable_statement(error)
        self.names_used -= set(map(variable_of, assigned_places(target)))
        self.skip_blank()
        if self.counts_rows_first and self.peek() == "[":
            matrix_limits.check_written_matrix(
                last_name(target), self.text, self.position + 1, line
            )
        value = self.expression_or_unknown(ends_statement=True)
        if assignment[1]:
            value = Node("chain", (target, (assignment[1], value)), line)
        return Node("assign", (target, value), line, frozenset(self.names_used))

    def require_end_of_statement(self) -> None:
        self.skip_blank()
        if self.peek() not in ";,\n%#" and self.word() != "end":
            raise self.unexpected()

    def expression_or_unknown(self, ends_statement: bool = False) -> Node:
        before = self.position, self.line, self.depth
        try:
            node = self.expression()
            if ends_statement:
                self.require_end_of_statement()
        except UnreadableError as error:
            self.position, self.line, self.depth = before
            self.pass_over(error, most_assignments=0)
            return Node("unknown", (error.cause,), error.line or self.line)
        return node

    def unreadable_statement(self, error: UnreadableError) -> Node:
        """A call, or an assignment to part of a variable, with brackets that cannot be parsed."""
        line, dotted_name = self.line, _DOTTED_NAME.match(self.text, self.position)
        if not dotted_name:
            raise error
        assignments = self.pass_over(error, most_assignments=1)
        variable, *fields = dotted_name[0].split(".")
        place = Node("name", (variable,), line)
        for field in fields:
            place = Node("field", (place, field), line)
        place = Node("opaque", (place,), line)
        if assignments:
            value = Node("unknown", (error.cause,), line)
            return Node("assign", (place, value), line, frozenset(self.names_used))
        if not self.text[dotted_name.end() : self.position].rstrip().endswith(")"):
            raise error
        return Node("bare", (place,), line, frozenset(self.names_used))

    def pass_over(self, error: UnreadableError, most_assignments: int) -> int:
        """Skims the statement and counts its assignments, unless it might hide another one."""
        names, assignments = self.skim(error)
        if assignments > most_assignments or names & {"return", *_BLOCKS}:
            raise error
        self.names_used |= names
        return assignments


def _command(name: str, words: list[str], line: int) -> Node:
    """``clear a b`` is ``clear('a', 'b')``."""
    if name in ("global", "persistent"):
        return Node("global", tuple(Node("name", (word,), line) for word in words), line)
    arguments = [Node("text", (word.strip("'"),), line) for word in words]
    call = Node("index", (Node("name", (name,), line), *arguments), line)
    return Node("bare", (call,), line, frozenset([name]))
