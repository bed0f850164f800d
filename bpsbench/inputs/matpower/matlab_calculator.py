"""Works out expressions, with arithmetic on matrices and nothing else.

A value that cannot be worked out becomes ``Unknown``, and so does all that is computed from it.
That is an error only if the grid depends on it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bpsbench.inputs import limits
from bpsbench.inputs.matpower import matlab_library as library
from bpsbench.inputs.matpower import plain_rows
from bpsbench.inputs.matpower.matlab_expressions import ExpressionParser
from bpsbench.inputs.matpower.matlab_text import UnreadableError
from bpsbench.inputs.matpower.matlab_tree import Node, PlainRows, Row
from bpsbench.inputs.matpower.matlab_values import (
    MatlabValue,
    Matrix,
    Subscript,
    Unknown,
    UnsupportedError,
    positions,
    side_by_side,
)
from bpsbench.inputs.matpower.matrix_limits import check_rows

# How many numbers a file may compute. Real cases need about one for each character.
_FREE_NUMBERS = 10_000_000
_NUMBERS_PER_CHARACTER = 10
# A number takes 8 bytes, and as many again while it is worked on.
_BYTES_PER_NUMBER = 16

_PLAIN_NUMBERS = re.compile(
    r"(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?:[ \t]*+,[ \t]*+|[ \t]++|$))++"
)


class Calculator:
    """Each kind of expression has a method ``of_<kind>``."""

    def __init__(self, character_count: int, local_functions: set[str]) -> None:
        self.variables: dict[str, MatlabValue] = {}
        self.local_functions = local_functions
        self.number_budget = min(
            _FREE_NUMBERS + _NUMBERS_PER_CHARACTER * character_count,
            limits.MAX_UNPACKED_BYTES // _BYTES_PER_NUMBER,
        )
        self.end_values: list[int] = []
        """What ``end`` means in each of the subscripts that are being worked out."""
        self.line = 0
        self.assigned_name = ""
        """The variable or field that the statement sets, which decides its limit on rows."""

    def spend(self, number_count: float) -> None:
        """Charges the budget of numbers, which keeps time and memory in proportion to the file."""
        if not number_count <= self.number_budget:
            raise UnsupportedError("the statements compute more numbers than the limit allows")
        self.number_budget -= max(0, int(number_count))

    def check_height(self, row_count: int) -> None:
        if self.assigned_name in ("bus", "branch"):
            check_rows(self.assigned_name, row_count, self.line)

    def copy(self, value: MatlabValue, depth: int = 0) -> MatlabValue:
        limits.check_limit(depth, limits.MAX_NESTING, "levels of nesting", self.line)
        self.spend(100)  # about what the object itself costs
        if isinstance(value, Matrix):
            self.spend(value.values.size)
            return Matrix(value.values.copy(), value.row_lines.copy(), value.is_logical)
        if isinstance(value, dict):
            return {key: self.copy(item, depth + 1) for key, item in value.items()}
        return value

    def or_unknown(self, work: Callable[[], MatlabValue]) -> MatlabValue:
        try:
            return work()
        except UnsupportedError as error:
            return Unknown(error.cause, error.line or self.line)

    def value_or_unknown(self, node: Node) -> MatlabValue:
        return self.or_unknown(lambda: self.value(node))

    def own_value(self, node: Node) -> MatlabValue:
        """A value that shares nothing with any variable, so that it can be stored and edited."""
        value = self.value_or_unknown(node)
        if isinstance(value, Matrix):
            self.check_height(len(value.values))
        if node.kind in ("name", "field", "dynamic"):
            return self.or_unknown(lambda: self.copy(value))
        return value

    def value(self, node: Node) -> MatlabValue:
        """Never ``Unknown``: it raises ``UnsupportedError`` in its place."""
        work_out: Callable[..., MatlabValue] | None = getattr(self, f"of_{node.kind}", None)
        if work_out is None:
            raise UnsupportedError("this expression is not supported", node.line)
        value = work_out(node.line, *node.parts)
        if isinstance(value, Unknown):
            raise UnsupportedError(value.cause, value.line)
        return value

    def matrix(self, node: Node) -> Matrix:
        value = self.value(node)
        if node.kind == "text":
            raise UnsupportedError(f"{value!r} is not a number", node.line)
        return self.as_matrix(value)

    def as_matrix(self, value: MatlabValue) -> Matrix:
        if not isinstance(value, Matrix):
            raise UnsupportedError("a number is needed here")
        return value

    def of_unknown(self, line: int, cause: str) -> MatlabValue:
        return Unknown(cause, line)

    def of_number(self, line: int, number: float) -> MatlabValue:
        return Matrix.of(number, line)

    def of_text(self, line: int, text: str) -> MatlabValue:
        return text

    def of_cell(self, line: int, *rows: Row | PlainRows) -> MatlabValue:
        """Reads a cell array as a table of numbers (PowerModels), or else as a list of names."""
        table = [row for row in rows if isinstance(row, Row) and _starts_with_two_numbers(row)]
        if table and len(table) == len(rows):
            return self.stacked(map(_with_text_as_nan, table), line)
        names: list[str] = []
        for row in rows:
            if isinstance(row, PlainRows):
                names += row.text.split("'")[1::2]
            else:
                values = map(self.value, row.elements)
                names += (value if isinstance(value, str) else "" for value in values)
        return names

    def of_name(self, line: int, name: str) -> MatlabValue:
        if name == "end" and self.end_values:
            return Matrix.of(self.end_values[-1], line)
        if name in self.variables:
            return self.variables[name]
        if name in library.CONSTANTS and name not in self.local_functions:
            return Matrix.of(library.CONSTANTS[name], line)
        return {} if name == "struct" else Unknown(f"{name} is not a number or a known name", line)

    def of_field(self, line: int, owner: Node, name: str) -> MatlabValue:
        struct = self.value(owner)
        if isinstance(struct, dict) and name in struct:
            return struct[name]
        return Unknown(f"no field {name}", line)

    def of_dynamic(self, line: int, owner: Node, name: Node) -> MatlabValue:
        return self.of_field(line, owner, _as_text(self.value(name)))

    def of_transpose(self, line: int, operand: Node) -> MatlabValue:
        value = self.value(operand)
        if isinstance(value, list):  # a row of names serves as well as a column
            return value
        matrix = self.as_matrix(value)
        self.spend(matrix.values.size)
        return Matrix.of(matrix.values.T != 0 if matrix.is_logical else matrix.values.T, line)

    def of_sign(self, line: int, sign: str, operand: Node) -> MatlabValue:
        values = self.matrix(operand).values
        self.spend(values.size)
        if sign in "~!":
            return Matrix.of(values == 0, line)
        return Matrix.of(-values if sign == "-" else values, line)

    def of_chain(self, line: int, first: Node, *steps: tuple[str, Node]) -> MatlabValue:
        if steps[0][0] == ":":
            return self.range(line, [self.scalar(first), *(self.scalar(end) for _, end in steps)])
        result = self.matrix(first)
        for symbol, operand in steps:
            left, right = result.values, self.matrix(operand).values
            # These three work element by element only on single numbers. The others always do.
            is_by_element = {
                "*": left.size == 1 or right.size == 1,
                "/": right.size == 1,
                "^": left.size == 1 and right.size == 1,
            }
            if not is_by_element.get(symbol, True):
                raise UnsupportedError(f"the matrix operation {symbol} is not supported")
            try:
                shape = np.broadcast_shapes(left.shape, right.shape)
            except ValueError:
                raise UnsupportedError(f"the two sides of {symbol} differ in size") from None
            self.spend(shape[0] * shape[1])
            result = Matrix.of(library.OPERATORS[symbol](left, right), line)
        return result

    def scalar(self, node: Node) -> float:
        values = self.matrix(node).values
        if values.size != 1 or not np.isfinite(values).all():
            raise UnsupportedError("a single finite number is needed here")
        return float(values[0, 0])

    def range(self, line: int, bounds: list[float]) -> Matrix:
        step = bounds[1] if len(bounds) == 3 else 1
        if len(bounds) > 3 or step == 0:
            raise UnsupportedError("this range is not supported")
        count = max(0, np.floor((bounds[-1] - bounds[0]) / step + 1e-10) + 1)
        self.spend(count)
        return Matrix.of(bounds[0] + step * np.arange(count), line)

    def subscripts(self, matrix: Matrix, nodes: tuple[Node, ...]) -> list[Subscript]:
        lengths = matrix.values.shape if len(nodes) == 2 else [matrix.values.size] * len(nodes)
        subscripts: list[Subscript] = []
        for node, length in zip(nodes, lengths, strict=True):
            self.end_values.append(length)
            try:
                subscript = None if node.kind == "all" else self.matrix(node)
            finally:
                self.end_values.pop()
            self.spend(length if subscript is None else subscript.values.size)
            subscripts.append(subscript)
        return subscripts

    def of_index(self, line: int, owner: Node, *arguments: Node) -> MatlabValue:
        """In MATLAB, ``a(1)`` picks from a variable if there is one, and else calls a function."""
        if owner.kind == "name" and owner.parts[0] not in self.variables:
            return self.call(line, owner.parts[0], arguments)
        matrix = self.matrix(owner)
        subscripts = self.subscripts(matrix, arguments)
        if len(subscripts) == 2:
            rows, columns = map(positions, subscripts, matrix.values.shape)
            self.spend(len(rows) * len(columns))
            picked = matrix.values[np.ix_(rows, columns)]
            return Matrix(picked, matrix.row_lines[rows], matrix.is_logical)
        if len(subscripts) != 1 or (1 not in matrix.values.shape and arguments[0].kind != "all"):
            raise UnsupportedError("a matrix needs a row and a column index")
        picked = matrix.values.ravel(order="F")[positions(subscripts[0], matrix.values.size)]
        picked = picked != 0 if matrix.is_logical else picked
        is_row = len(matrix.values) == 1 and subscripts[0] is not None
        return Matrix.of(picked if is_row else picked[:, np.newaxis], line)

    def call(self, line: int, name: str, arguments: tuple[Node, ...]) -> MatlabValue:
        if name in self.local_functions:
            return Unknown(f"the file's own function {name} is never executed", line)
        if name in library.FUNCTIONS_OF_ONE and len(arguments) == 1:
            values = self.matrix(arguments[0]).values
            self.spend(values.size)
            return Matrix.of(library.FUNCTIONS_OF_ONE[name](values), line)
        if name == "size" and len(arguments) == 2 and (axis := self.scalar(arguments[1])) in (1, 2):
            return Matrix.of(self.matrix(arguments[0]).values.shape[int(axis) - 1], line)
        if name in ("zeros", "ones") and len(arguments) == 2:
            height, width = (max(0, int(self.scalar(argument))) for argument in arguments)
            self.check_height(height)
            self.spend(max(height, 1) * max(width, 1))
            return Matrix.of(np.full((height, width), float(name == "ones")), line)
        if name == "struct" and len(arguments) % 2 == 0:
            return self.struct({}, arguments)
        if name in ("setfield", "rmfield") and arguments:
            return self.call_on_struct(name, arguments[0], arguments[1:])
        return Unknown(f"the call to {name} cannot be worked out", line)

    def struct(self, fields: dict[str, MatlabValue], pairs: tuple[Node, ...]) -> MatlabValue:
        """A copy of ``fields`` with more added. In ``pairs``, names and values alternate."""
        added: dict[str, MatlabValue] = {}
        for name, node in zip(pairs[0::2], pairs[1::2], strict=True):
            added[_as_text(self.value(name))] = self.value_or_unknown(node)
        return self.copy(fields | added)

    def call_on_struct(self, name: str, owner: Node, arguments: tuple[Node, ...]) -> MatlabValue:
        fields = self.value(owner)
        if isinstance(fields, dict) and name == "setfield" and len(arguments) == 2:
            return self.struct(fields, arguments)
        if isinstance(fields, dict) and name == "rmfield" and len(arguments) == 1:
            value = self.value(arguments[0])
            removed = set(value) if isinstance(value, list) else {_as_text(value)}
            return self.copy({key: fields[key] for key in fields if key not in removed})
        raise UnsupportedError(f"this call to {name} is not supported")

    def of_matrix(self, line: int, *rows: Row | PlainRows) -> MatlabValue:
        return self.stacked(rows, line)

    def stacked(self, rows: Iterable[Row | PlainRows], line: int) -> Matrix:
        """Stacks the rows in one growing buffer, so that a large matrix is never held twice."""
        numbers = bytearray()
        row_lines = []
        rows_of_width: Counter[int] = Counter()
        first_line_of_width: dict[int, int] = {}
        is_logical = True
        for block, block_line in self.blocks(rows):
            if block.values.size:
                height, width = block.values.shape
                rows_of_width[width] += height
                first_line_of_width.setdefault(width, block_line)
                self.check_height(rows_of_width.total())
                numbers += np.ascontiguousarray(block.values).data
                row_lines.append(block.row_lines)
                is_logical &= block.is_logical
        if not numbers:
            return Matrix.of(np.empty((0, 0)), line)
        usual_width = rows_of_width.most_common(1)[0][0]
        for width, first_line in first_line_of_width.items():
            if width != usual_width:
                cause = f"this row has {width} values where the others have {usual_width}"
                raise UnsupportedError(cause, first_line)
        values = np.frombuffer(numbers, dtype=np.float64).reshape(-1, usual_width)
        return Matrix(values, np.concatenate(row_lines), is_logical)

    def blocks(self, rows: Iterable[Row | PlainRows]) -> Iterator[tuple[Matrix, int]]:
        """One or more rows at a time, with the line on which they start."""
        for row in rows:
            if isinstance(row, Row):
                yield self.row(row), row.line
            elif matrix := plain_rows.as_matrix(row):
                yield matrix, row.line
            else:
                for text, line in plain_rows.each_row(row):
                    yield self.row_from_text(text, line), line

    def row_from_text(self, text: str, line: int) -> Matrix:
        """A row that looks like plain numbers. It is parsed only if it is not, as with ``1-2``."""
        if _PLAIN_NUMBERS.fullmatch(text):
            return Matrix.of([float(number) for number in text.replace(",", " ").split()], line)
        try:
            return self.row(ExpressionParser(text + "]", line).row("]"))
        except UnreadableError as error:
            raise UnsupportedError(error.cause, line) from None

    def row(self, row: Row) -> Matrix:
        if all(node.kind == "number" for node in row.elements):
            return Matrix.of([node.parts[0] for node in row.elements], row.line)
        blocks = [self.matrix(node) for node in row.elements]
        self.spend(sum(block.values.size for block in blocks))
        return blocks[0] if len(blocks) == 1 else side_by_side(blocks, row.line)


def _as_text(value: MatlabValue) -> str:
    if not isinstance(value, str):
        raise UnsupportedError("a name in quotes is needed here")
    return value


def _starts_with_two_numbers(row: Row) -> bool:
    return [node.kind for node in row.elements[:2]] == ["number"] * 2


def _with_text_as_nan(row: Row) -> Row:
    no_number = Node("number", (np.nan,), row.line)
    return Row([no_number if node.kind == "text" else node for node in row.elements], row.line)
