"""Follows a case file's statements, to learn its variables. Nothing is executed.

Where it cannot be told whether or how often a statement runs, as in a loop, whatever it assigns
becomes ``Unknown``. That is an error only if the grid depends on it. A statement that could change
any variable in some unseen way is refused at once.
"""

from fnmatch import fnmatchcase

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.matpower import matlab_library as library
from bpsbench.inputs.matpower.matlab_assignments import Workspace
from bpsbench.inputs.matpower.matlab_statements import parse_program
from bpsbench.inputs.matpower.matlab_tree import (
    SAVE_AS_DATA,
    Function,
    Node,
    Program,
    all_statements,
    assigned_places,
    steps_to,
)
from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix, Unknown


def evaluate_file(text: str) -> tuple[list[str], dict[str, MatlabValue]]:
    """The function's output names, and every variable as the file leaves it."""
    program = parse_program(text)
    evaluator = _Evaluator(program, len(text))
    with np.errstate(all="ignore"):
        evaluator.run(program.main.statements)
    return program.main.outputs, evaluator.variables


class _Evaluator(Workspace):
    def __init__(self, program: Program, character_count: int) -> None:
        super().__init__(character_count, {function.name for function in program.local_functions})
        self.has_returned = False
        self.possible_return: Unknown | None = None
        """Set after a ``return`` that may have run, which puts all that follows in doubt."""
        self.shared_places = [
            place for function in program.local_functions for place in _shared_places(function)
        ]
        """What a called function could change: globals, and the targets of nested functions."""
        self.unsafe_calls = set(library.CALLS_THAT_SET_VARIABLES)
        if any(map(_reaches_its_caller, program.local_functions)):
            self.unsafe_calls |= self.local_functions  # each of them may call the others

    def refuse(self, what: str) -> InputError:
        cause = f"{what} could change the data, and case files are never executed"
        return InputError(cause, SAVE_AS_DATA, line=self.line)

    def run(self, statements: list[Node]) -> None:
        for statement in statements:
            if self.has_returned:
                return
            self.line = statement.line
            if self.possible_return:
                self.doubt([statement], self.possible_return)
            elif statement.kind == "block":
                cause = f"`{statement.parts[0]}` is never executed"
                self.doubt([statement], Unknown(cause, self.line))
            else:
                self.carry_out(statement)

    def carry_out(self, statement: Node) -> None:
        self.allow_for_calls(statement)
        if statement.kind == "assign":
            self.assign(*statement.parts)
        elif statement.kind == "if":
            self.choose_arm(statement)
        elif statement.kind == "global":
            self.declare_global(statement)
        else:
            self.bare(statement.parts[0], None)

    def doubt(self, statements: list[Node], unknown: Unknown) -> None:
        """Allows for statements that may run any number of times, or never."""
        for statement in all_statements(statements):
            self.line = statement.line
            self.allow_for_calls(statement)
            if statement.kind == "assign":
                for place in assigned_places(statement.parts[0]):
                    self.forget(place, unknown)
            elif statement.kind == "global":
                self.declare_global(statement)
            elif statement.kind == "bare":
                self.bare(statement.parts[0], unknown)

    def choose_arm(self, statement: Node) -> None:
        for index, (test, arm) in enumerate(statement.parts):
            value = Matrix.of(True, 0) if test is None else self.value_or_unknown(test)
            if not isinstance(value, Matrix):
                unknown = Unknown("the condition of this `if` cannot be worked out", test.line)
                for _, possible_arm in statement.parts[index:]:
                    self.doubt(possible_arm, unknown)
                return
            if value.values.size and value.values.all():
                self.run(arm)
                return

    def declare_global(self, statement: Node) -> None:
        for name in statement.parts:
            self.forget(name, Unknown(f"{name.parts[0]} is set outside this file", self.line))
        self.shared_places += statement.parts

    def allow_for_calls(self, statement: Node) -> None:
        """Refuses ``eval`` and its like, and forgets what another function could change."""
        if unsafe := (statement.names_used & self.unsafe_calls) - self.variables.keys():
            raise self.refuse(min(unsafe))
        if self.shared_places and any(map(self.could_run_other_code, statement.names_used)):
            unknown = Unknown("a function that is called here shares variables", self.line)
            for place in self.shared_places:
                if steps_to(place)[0].parts[0] in self.variables:
                    self.forget(place, unknown)

    def could_run_other_code(self, name: str) -> bool:
        if name in self.variables:
            return isinstance(self.variables[name], Unknown | dict)  # it may hold a handle
        return name in self.local_functions or name not in library.KNOWN_NAMES

    def bare(self, node: Node, doubt: Unknown | None) -> None:
        """A statement that assigns nothing. With ``doubt``, it may or may not run."""
        first = steps_to(node)[0]
        if first.kind != "name":
            raise self.refuse("this statement")
        name = first.parts[0]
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
        if (first := steps_to(place)[0]).kind == "name" and first.parts[0] not in own_names
    ]


def _reaches_its_caller(function: Function) -> bool:
    unsafe = library.CALLS_THAT_SET_THE_CALLERS_VARIABLES
    if function.is_nested:
        unsafe = {*library.CALLS_THAT_SET_VARIABLES, "clear", "clearvars", "load"}
    return any(statement.names_used & unsafe for statement in all_statements(function.statements))
