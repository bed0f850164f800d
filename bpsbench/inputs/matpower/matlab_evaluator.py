"""Works out the variables of a parsed case file, with arithmetic on matrices and nothing else.

A value that cannot be worked out becomes ``Unknown``, and so does all that is computed from it.
That is an error only if the grid depends on it. A statement that could change other variables in
some unseen way is refused at once.
"""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_NESTING
from bpsbench.inputs.matpower import matlab_library as library
from bpsbench.inputs.matpower.matlab_syntax import SAVE_AS_DATA, Node, parse_program, parse_row
from bpsbench.inputs.matpower.matlab_values import (
    MatlabValue,
    Matrix,
    Subscript,
    Unknown,
    UnsupportedError,
    delete,
    joined,
    positions,
    store,
)

_PLAIN_NUMBERS = re.compile(r"(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?:[ \t,]++|$))++")

# How many numbers a file may compute. Real cases need about one for each character.
_FREE_NUMBERS = 10_000_000
_NUMBERS_PER_CHARACTER = 10


def evaluate_file(text: str) -> tuple[list[str], dict[str, MatlabValue]]:
    """The function's output names, and every variable as the file leaves it."""
    outputs, statements = parse_program(text)
    evaluator = _Evaluator(number_budget=_FREE_NUMBERS + _NUMBERS_PER_CHARACTER * len(text))
    with np.errstate(all="ignore"):
        evaluator.run(statements)
    return outputs, evaluator.variables


class _UnknownOperandError(Exception):
    def __init__(self, unknown: Unknown) -> None:
        self.unknown = unknown


class _Evaluator:
    """``run`` carries out statements. Each kind of expression has a method ``of_<kind>``."""

    def __init__(self, number_budget: int) -> None:
        self.variables: dict[str, MatlabValue] = {}
        self.number_budget = number_budget
        self.end_values: list[int] = []
        """What ``end`` means in each of the subscripts that are being worked out."""
        self.line = 0

    def spend(self, number_count: float) -> None:
        """Keeps time and memory in proportion to the file, whatever it asks for."""
        if not number_count <= self.number_budget:
            cause = "the statements compute far more numbers than the file holds"
            raise InputError(cause, SAVE_AS_DATA, line=self.line)
        self.number_budget -= max(0, int(number_count))

    def refuse(self, cause: str) -> InputError:
        return InputError(
            f"{cause}, and case files are never executed", SAVE_AS_DATA, line=self.line
        )

    def run(self, statements: list[Node]) -> bool:
        """False once the file has returned."""
        for statement in statements:
            self.line = statement.line
            if statement.kind == "assign":
                self.assign(*statement.parts)
            elif statement.kind == "if":
                arms = (body for test, body in statement.parts if test is None or self.holds(test))
                if not self.run(next(arms, [])):
                    return False
            elif statement.parts[0].parts == ("return",):
                return False
            else:
                self.bare(statement.parts[0])
        return True

    def holds(self, test: Node) -> bool:
        value = self.value_or_unknown(test)
        if not isinstance(value, Matrix):
            raise self.refuse("the condition of this `if` cannot be worked out")
        return bool(value.values.size and value.values.all())

    def bare(self, node: Node) -> None:
        """A statement that assigns nothing: it must be one that cannot change anything."""
        self.forbid_hidden_assignments(node)
        while node.kind in ("index", "field"):
            node = node.parts[0]
        name = node.parts[0] if node.kind == "name" else "this statement"
        if name == "define_constants":
            for names in library.COLUMN_NAMES.values():
                self.variables |= {key: Matrix.of(value, 0) for key, value in names.items()}
        elif name not in library.CALLS_THAT_ONLY_PRINT and name not in self.variables:
            raise self.refuse(f"{name} could change the data")

    def forbid_hidden_assignments(self, part: object) -> None:
        if isinstance(part, Node):
            if part.kind == "name" and part.parts[0] in library.CALLS_THAT_SET_VARIABLES:
                if part.parts[0] not in self.variables:
                    raise self.refuse(f"{part.parts[0]} could change the data")
            else:
                self.forbid_hidden_assignments(part.parts)
        elif isinstance(part, list | tuple):
            for item in part:
                if not isinstance(item, str | int):
                    self.forbid_hidden_assignments(item)

    def assign(self, target: Node, source: Node) -> None:
        self.forbid_hidden_assignments([target, source])
        if target.kind == "matrix":
            self.assign_several(target, source)
            return
        value = self.value_or_unknown(source)
        if source.kind in ("name", "field"):
            value = self.copy(value)
        # For mpc.bus(1, 2), the path is the name mpc, the field bus and the index (1, 2).
        path = [target]
        while path[0].kind in ("field", "index", "opaque"):
            path.insert(0, path[0].parts[0])
        if path[0].kind != "name":
            raise self.refuse("this assignment has no variable on its left")
        holder, key = self.variables, path.pop(0).parts[0]
        while path and path[0].kind == "field":
            inner = holder.setdefault(key, {})
            if not isinstance(inner, dict):
                break
            holder, key = inner, path.pop(0).parts[1]
        old = holder.get(key)
        if not path:
            holder[key] = value
        elif isinstance(old, Matrix) and [step.kind for step in path] == ["index"]:
            deletes = source.kind == "matrix" and not source.parts[0]
            holder[key] = self.or_unknown(lambda: self.edit(old, target, value, deletes))
        elif not isinstance(old, Unknown):
            holder[key] = Unknown(f"this kind of assignment to {key} is not supported", self.line)

    def assign_several(self, target: Node, source: Node) -> None:
        """``[A, B, ...] = idx_bus``. The outputs of any other function are unknown."""
        names = [node for row in target.parts[0] for node in row]
        if not all(isinstance(node, Node) and node.kind == "name" for node in names):
            raise self.refuse("this assignment to several places could change the data")
        called = source.parts[0] if source.kind == "index" else source
        known = library.COLUMN_NAMES.get(called.parts[0], {}) if called.kind == "name" else {}
        numbers = list(known.values())
        unknown = Unknown("a function with several outputs cannot be worked out", self.line)
        for index, node in enumerate(names):
            is_known = index < len(numbers)
            self.variables[node.parts[0]] = Matrix.of(numbers[index], 0) if is_known else unknown

    def edit(self, matrix: Matrix, target: Node, value: MatlabValue, deletes: bool) -> Matrix:
        """``matrix(rows, columns) = value``, or ``= []`` to delete rows or columns."""
        subscripts = self.subscripts(matrix, target.parts[1:])
        if len(subscripts) != 2:
            raise UnsupportedError("an assignment needs a row and a column index")
        room = 0 if deletes else self.number_budget
        rows, columns = map(positions, subscripts, matrix.values.shape, (room, room))
        height = max(matrix.values.shape[0], int(rows.max(initial=-1)) + 1)
        width = max(matrix.values.shape[1], int(columns.max(initial=-1)) + 1)
        is_copied = deletes or (height, width) != matrix.values.shape
        self.spend(len(rows) * len(columns) + (height * width if is_copied else 0))
        if not deletes:
            store(matrix, rows, columns, self.as_matrix(value), self.line)
        elif None in subscripts:
            delete(matrix, rows, columns, by_row=subscripts[1] is None)
        else:
            raise UnsupportedError("only whole rows or columns can be deleted")
        return matrix

    def copy(self, value: MatlabValue, depth: int = 0) -> MatlabValue:
        if depth > MAX_NESTING:
            raise self.refuse("the structs are nested too deeply")
        self.spend(100)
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
            return Unknown(str(error), self.line)
        except _UnknownOperandError as error:
            return error.unknown

    def value_or_unknown(self, node: Node) -> MatlabValue:
        self.end_values.clear()
        return self.or_unknown(lambda: self.value(node))

    def value(self, node: Node) -> MatlabValue:
        work_out: Callable[..., MatlabValue] | None = getattr(self, f"of_{node.kind}", None)
        if work_out is None:
            raise _UnknownOperandError(Unknown("this expression is not supported", node.line))
        return work_out(node.line, *node.parts)

    def matrix(self, node: Node) -> Matrix:
        value = self.value(node)
        if node.kind == "text":
            raise _UnknownOperandError(Unknown(f"{value!r} is not a number", node.line))
        return self.as_matrix(value)

    def as_matrix(self, value: MatlabValue) -> Matrix:
        if isinstance(value, Unknown):
            raise _UnknownOperandError(value)
        if not isinstance(value, Matrix):
            raise UnsupportedError("a number is needed here")
        return value

    def of_number(self, line: int, number: float) -> MatlabValue:
        return Matrix.of(number, line)

    def of_text(self, line: int, text: str) -> MatlabValue:
        return text

    def of_cell(self, line: int, items: list[str | Node]) -> MatlabValue:
        values = [item if isinstance(item, str) else self.value(item) for item in items]
        return [value if isinstance(value, str) else "" for value in values]

    def of_name(self, line: int, name: str) -> MatlabValue:
        if name == "end" and self.end_values:
            return Matrix.of(self.end_values[-1], line)
        if name in self.variables:
            return self.variables[name]
        if name in library.CONSTANTS:
            return Matrix.of(library.CONSTANTS[name], line)
        return {} if name == "struct" else Unknown(f"{name} is not a number or a known name", line)

    def of_field(self, line: int, owner: Node, name: str) -> MatlabValue:
        struct = self.value(owner)
        if isinstance(struct, dict) and name in struct:
            return struct[name]
        return struct if isinstance(struct, Unknown) else Unknown(f"no field {name}", line)

    def of_transpose(self, line: int, operand: Node) -> MatlabValue:
        matrix = self.matrix(operand)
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
            subscript = None if node.kind == "all" else self.matrix(node)
            self.spend(length if subscript is None else subscript.values.size)
            subscripts.append(subscript)
            self.end_values.pop()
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
        if name in library.FUNCTIONS_OF_ONE and len(arguments) == 1:
            values = self.matrix(arguments[0]).values
            self.spend(values.size)
            return Matrix.of(library.FUNCTIONS_OF_ONE[name](values), line)
        if name == "size" and len(arguments) == 2 and self.scalar(arguments[1]) in (1, 2):
            axis = int(self.scalar(arguments[1])) - 1
            return Matrix.of(self.matrix(arguments[0]).values.shape[axis], line)
        if name in ("zeros", "ones") and len(arguments) == 2:
            height, width = (max(0, int(self.scalar(argument))) for argument in arguments)
            self.spend(max(height, 1) * max(width, 1))
            return Matrix.of(np.full((height, width), float(name == "ones")), line)
        if name == "struct" and not arguments:
            return {}
        return Unknown(f"the call to {name} cannot be worked out", line)

    def of_matrix(
        self, line: int, rows: list[str | list[Node]], row_lines: list[int]
    ) -> MatlabValue:
        plain_rows = [row.replace(",", " ") for row in rows if isinstance(row, str)]
        if rows and len(plain_rows) == len(rows):
            try:
                return Matrix(np.loadtxt(plain_rows, ndmin=2), np.array(row_lines))
            except ValueError:
                pass  # an expression such as 1-2, or a row of another length: go row by row
        blocks = [self.row(row, at) for row, at in zip(rows, row_lines, strict=True)]
        widths = [block.values.shape[1] if block.values.size else 0 for block in blocks]
        usual = Counter(filter(None, widths)).most_common(1)
        for width, at in zip(widths, row_lines, strict=True):
            if width and width != usual[0][0]:
                cause = f"this row has {width} values where the others have {usual[0][0]}"
                raise _UnknownOperandError(Unknown(cause, at))
        return joined(blocks, 0, line)

    def row(self, row: str | list[Node], line: int) -> Matrix:
        if isinstance(row, str) and _PLAIN_NUMBERS.fullmatch(row):
            return Matrix.of(list(map(float, row.replace(",", " ").split())), line)
        nodes = parse_row(row, line) if isinstance(row, str) else row
        if all(node.kind == "number" for node in nodes):
            return Matrix.of([node.parts[0] for node in nodes], line)
        blocks = [self.matrix(node) for node in nodes]
        self.spend(sum(block.values.size for block in blocks))
        return joined(blocks, 1, line)
