"""Follows a case file's statements, to learn its variables. Nothing is executed.

Where it cannot be told whether or how often a statement runs, as in a loop, whatever it assigns
becomes ``Unknown``. That is an error only if the grid depends on it. A statement that could change
any variable in some unseen way is refused at once.
"""

from fnmatch import fnmatchcase

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.matpower import matlab_library as library
from bpsbench.inputs.matpower.matlab_calculator import Calculator
from bpsbench.inputs.matpower.matlab_statements import parse_program
from bpsbench.inputs.matpower.matlab_tree import (
    SAVE_AS_DATA,
    Function,
    Node,
    all_statements,
    assigned_places,
    last_name,
    steps_to,
    variable_of,
)
from bpsbench.inputs.matpower.matlab_values import (
    MatlabValue,
    Matrix,
    Unknown,
    UnsupportedError,
    positions,
    store,
)

# Moving a number to a resized matrix is this much quicker than computing one, and takes no more
# memory. So a file can afford to add its rows one by one.
_MOVES_PER_COMPUTATION = 100
_LARGEST_INDEX = 2**31


def evaluate_file(text: str) -> tuple[list[str], dict[str, MatlabValue]]:
    """The function's output names, and every variable as the file leaves it."""
    main, *local_functions = parse_program(text)
    evaluator = _Evaluator(local_functions, len(text))
    with np.errstate(all="ignore"):
        evaluator.run(main.statements)
    return main.outputs, evaluator.variables


class _Evaluator(Calculator):
    def __init__(self, local_functions: list[Function], character_count: int) -> None:
        super().__init__(character_count, {function.name for function in local_functions})
        self.has_returned = False
        self.possible_return: Unknown | None = None
        """Set after a ``return`` that may have run, which puts all that follows in doubt."""
        self.shared_places = [place for one in local_functions for place in _shared_places(one)]
        """What a called function could change: globals, and the targets of nested functions."""
        self.unsafe_calls = set(library.CALLS_THAT_SET_VARIABLES)
        if any(map(_reaches_its_caller, local_functions)):
            self.unsafe_calls |= self.local_functions  # each of them may call the others

    def refuse(self, what: str) -> InputError:
        cause = f"{what} could change the data, and case files are never executed"
        return InputError(cause, SAVE_AS_DATA, line=self.line)

    def run(self, statements: list[Node]) -> None:
        for statement in statements:
            if self.has_returned:
                return
            if self.possible_return:
                self.may_run([statement], self.possible_return)
            elif statement.kind == "block":
                cause = f"`{statement.parts[0]}` is never executed"
                self.may_run([statement], Unknown(cause, statement.line))
            else:
                self.follow(statement, None)

    def may_run(self, statements: list[Node], doubt: Unknown) -> None:
        """Allows for statements that may run any number of times, or never."""
        for statement in all_statements(statements):
            self.follow(statement, doubt)

    def follow(self, statement: Node, doubt: Unknown | None) -> None:
        """With ``doubt``, the statement may or may not run, so what it assigns is unknown."""
        self.line = statement.line
        self.allow_for_calls(statement)
        if statement.kind == "assign" and doubt:
            for place in assigned_places(statement.parts[0]):
                self.forget(place, doubt)
        elif statement.kind == "assign":
            self.assign(*statement.parts)
        elif statement.kind == "if" and not doubt:
            self.choose_arm(statement)
        elif statement.kind == "global":
            for name in statement.parts:
                self.forget(name, Unknown(f"{name.parts[0]} is set outside this file", self.line))
            self.shared_places += statement.parts
        elif statement.kind == "bare":
            self.bare(statement.parts[0], doubt)

    def choose_arm(self, statement: Node) -> None:
        for index, (test, arm) in enumerate(statement.parts):
            value = Matrix.of(True, 0) if test is None else self.value_or_unknown(test)
            if not isinstance(value, Matrix):
                unknown = Unknown("the condition of this `if` cannot be worked out", test.line)
                for _, possible_arm in statement.parts[index:]:
                    self.may_run(possible_arm, unknown)
                return
            if value.values.size and value.values.all():
                self.run(arm)
                return

    def allow_for_calls(self, statement: Node) -> None:
        """Refuses ``eval`` and its like, and forgets what another function could change."""
        if unsafe := (statement.names_used & self.unsafe_calls) - self.variables.keys():
            raise self.refuse(min(unsafe))
        if self.shared_places and any(map(self.could_run_other_code, statement.names_used)):
            unknown = Unknown("a function that is called here shares variables", self.line)
            for place in self.shared_places:
                if variable_of(place) in self.variables:
                    self.forget(place, unknown)

    def could_run_other_code(self, name: str) -> bool:
        if name in self.variables:
            return isinstance(self.variables[name], Unknown | dict)  # it may hold a handle
        return name in self.local_functions or name not in library.KNOWN_NAMES

    def bare(self, node: Node, doubt: Unknown | None) -> None:
        """Follows a statement that assigns nothing. With ``doubt``, it may or may not run."""
        if not (name := variable_of(node)):
            raise self.refuse("this statement")
        if name in self.variables or name in self.local_functions:
            return
        if name == "return" and doubt:
            self.possible_return = Unknown("this `return` may end the file early", self.line)
        elif name == "return":
            self.has_returned = True
        elif name == "define_constants":
            for names in library.COLUMN_NAMES.values():
                self.variables |= {key: Matrix.of(value, 0) for key, value in names.items()}
        elif name in ("clear", "clearvars"):
            self.clear(node.parts[1:] if node.kind == "index" else (), doubt)
        elif name == "error":
            if not doubt:
                raise InputError("the file stops with an error here", SAVE_AS_DATA, line=self.line)
        elif name not in library.CALLS_THAT_CHANGE_NO_VARIABLE:
            raise self.refuse(name)

    def clear(self, arguments: tuple[Node, ...], doubt: Unknown | None) -> None:
        if any(argument.kind != "text" for argument in arguments):
            raise self.refuse("clear")
        patterns = [argument.parts[0] for argument in arguments]
        keeps_those_named = patterns[:1] == ["-except"]
        if patterns in ([], ["all"], ["-all"], ["variables"]):
            patterns = ["*"]
        if any(pattern.startswith("-") for pattern in patterns[keeps_those_named:]):
            raise self.refuse("clear")
        for name in list(self.variables):
            if any(fnmatchcase(name, pattern) for pattern in patterns) != keeps_those_named:
                del self.variables[name]
                if doubt:
                    self.variables[name] = doubt

    def assign(self, target: Node, source: Node) -> None:
        if target.kind == "matrix":
            self.assign_several(assigned_places(target), source)
            return
        self.assigned_name = last_name(target)
        budget_before = self.number_budget
        value = self.own_value(source)
        holder, key, rest = self.locate(target, trusts_variables=True)
        old = holder.get(key, Matrix.of(np.empty((0, 0)), self.line))
        if not rest:
            holder[key] = value
            if source.kind == "matrix" and isinstance(old, Matrix):  # as in a = [a; row]
                moved = min(old.values.size, budget_before - self.number_budget)
                self.number_budget += moved - moved // _MOVES_PER_COMPUTATION
        elif isinstance(old, Matrix) and [step.kind for step in rest] == ["index"]:
            deletes = source.kind == "matrix" and not source.parts
            holder[key] = self.or_unknown(lambda: self.edit(old, target, value, deletes))
        else:
            cause = f"this kind of assignment to {key} is not supported"
            self.forget(target, Unknown(cause, self.line), trusts_variables=True)
        self.assigned_name = ""

    def assign_several(self, places: list[Node], source: Node) -> None:
        """Follows ``[A, B, ...] = idx_bus``. The outputs of any other function are unknown."""
        called = source.parts[0] if source.kind == "index" else source
        name = called.parts[0] if called.kind == "name" else ""
        is_own = name in self.variables or name in self.local_functions
        numbers = [] if is_own else list(library.COLUMN_NAMES.get(name, {}).values())
        unknown = Unknown("a function with several outputs cannot be worked out", self.line)
        for index, place in enumerate(places):
            if index < len(numbers) and place.kind == "name":
                self.variables[place.parts[0]] = Matrix.of(numbers[index], 0)
            else:
                self.forget(place, unknown)

    def forget(self, place: Node, unknown: Unknown, trusts_variables: bool = False) -> None:
        """Marks the smallest variable or field that is sure to hold the place as unknown."""
        holder, key, _ = self.locate(place, trusts_variables)
        if not isinstance(holder.get(key), Unknown):
            holder[key] = unknown

    def locate(
        self, place: Node, trusts_variables: bool
    ) -> tuple[dict[str, MatlabValue], str, list[Node]]:
        """The innermost struct on the way to a place, the key in it, and the steps that remain.

        In a loop, ``mpc.(name)`` could be any field, so the variable ``name`` is not trusted.
        """
        first, *rest = steps_to(place)
        if first.kind != "name":
            cause = "this assignment has no variable on its left"
            raise InputError(cause, f"Correct it. Or: {SAVE_AS_DATA}", line=self.line)
        holder, key = self.variables, first.parts[0]
        while rest and (field := self.field_name(rest[0], trusts_variables)):
            inner = holder.get(key)
            if inner is None or (isinstance(inner, Matrix) and not inner.values.size):
                inner = holder[key] = {}
            if not isinstance(inner, dict):
                break
            holder, key, rest = inner, field, rest[1:]
        return holder, key, rest

    def field_name(self, step: Node, trusts_variables: bool) -> str:
        """The field that a step names. Empty if it names none, or if the name is unknown."""
        name = step.parts[1] if step.kind == "field" else ""
        if step.kind == "dynamic" and (trusts_variables or step.parts[1].kind == "text"):
            name = self.value_or_unknown(step.parts[1])
        return name if isinstance(name, str) else ""

    def edit(self, matrix: Matrix, target: Node, value: MatlabValue, deletes: bool) -> MatlabValue:
        """Follows ``matrix(rows, columns) = value``, or ``= []``, which deletes rows or columns."""
        subscripts = self.subscripts(matrix, target.parts[1:])
        if len(subscripts) != 2:
            raise UnsupportedError("an assignment needs a row and a column index")
        if isinstance(value, Unknown):
            return value
        new = self.as_matrix(value)
        old_height, old_width = matrix.values.shape
        # A colon takes its length from the new value where the matrix is still [].
        lengths = new.values.shape if old_height == old_width == 0 else (old_height, old_width)
        room = 0 if deletes else _LARGEST_INDEX
        rows, columns = map(positions, subscripts, lengths, (room, room))
        height = max(old_height, int(rows.max(initial=-1)) + 1)
        width = max(old_width, int(columns.max(initial=-1)) + 1)
        self.check_height(height)
        if deletes or (height, width) != matrix.values.shape:
            added = height * max(width, 1) - old_height * max(old_width, 1)
            self.spend(added + matrix.values.size / _MOVES_PER_COMPUTATION)
        self.spend(len(rows) * len(columns))
        if not deletes:
            store(matrix, rows, columns, new, self.line)
        elif subscripts[1] is None:
            matrix.values = np.delete(matrix.values, rows, axis=0)
            matrix.row_lines = np.delete(matrix.row_lines, rows)
        elif subscripts[0] is None:
            matrix.values = np.delete(matrix.values, columns, axis=1)
        else:
            raise UnsupportedError("only whole rows or columns can be deleted")
        return matrix


def _shared_places(function: Function) -> list[Node]:
    """What a nested function assigns, apart from its own parameters and outputs."""
    if not function.is_nested:
        return []
    own_names = {*function.parameters, *function.outputs}
    return [
        place
        for statement in all_statements(function.statements)
        if statement.kind == "assign"
        for place in assigned_places(statement.parts[0])
        if (name := variable_of(place)) and name not in own_names
    ]


def _reaches_its_caller(function: Function) -> bool:
    unsafe = library.CALLS_THAT_SET_THE_CALLERS_VARIABLES
    if function.is_nested:
        unsafe = {*library.CALLS_THAT_SET_VARIABLES, "clear", "clearvars", "load"}
    return any(statement.names_used & unsafe for statement in all_statements(function.statements))
