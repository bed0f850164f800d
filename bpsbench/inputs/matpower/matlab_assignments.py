"""Carries out assignments to variables, to their fields, and to parts of matrices."""

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.matpower import matlab_library as library
from bpsbench.inputs.matpower.matlab_calculator import Calculator
from bpsbench.inputs.matpower.matlab_tree import (
    SAVE_AS_DATA,
    Node,
    assigned_places,
    last_name,
    steps_to,
)
from bpsbench.inputs.matpower.matlab_values import (
    MatlabValue,
    Matrix,
    Unknown,
    UnsupportedError,
    delete,
    positions,
    store,
)

# Moving a number to a resized matrix is this much quicker than computing one, and takes no more
# memory. So a file can afford to add its rows one by one.
_MOVES_PER_COMPUTATION = 100
_LARGEST_INDEX = 2**31


class Workspace(Calculator):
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
        """``[A, B, ...] = idx_bus``. The outputs of any other function are unknown."""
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
        """Empty if the step is no field, or it is not known which."""
        name = step.parts[1] if step.kind == "field" else ""
        if step.kind == "dynamic" and (trusts_variables or step.parts[1].kind == "text"):
            name = self.value_or_unknown(step.parts[1])
        return name if isinstance(name, str) else ""

    def edit(self, matrix: Matrix, target: Node, value: MatlabValue, deletes: bool) -> Matrix:
        """``matrix(rows, columns) = value``, or ``= []`` to delete rows or columns."""
        subscripts = self.subscripts(matrix, target.parts[1:])
        if len(subscripts) != 2:
            raise UnsupportedError("an assignment needs a row and a column index")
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
        elif None in subscripts:
            delete(matrix, rows, columns, by_row=subscripts[1] is None)
        else:
            raise UnsupportedError("only whole rows or columns can be deleted")
        return matrix
