"""A method as the framework holds it: a function, with its name and the problem that it solves."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass

from bpsbench.arguments import as_list, wrong_argument
from bpsbench.model.problems import Problem

COMPILED, PLAIN_PYTHON, OUTSIDE_SOLVER = "compiled", "plain Python", "outside solver"
NOT_STATED = "not stated"

_KINDS = (COMPILED, PLAIN_PYTHON, OUTSIDE_SOLVER)
_AND = " + "


def parse_runs_as(declared: object) -> str:
    """From one kind or several, as ``@method`` takes them, to 'compiled + outside solver'."""
    by_folded_name = {kind.casefold(): kind for kind in _KINDS}
    kinds = set()
    for item in as_list(declared):
        if not isinstance(item, str) or item.casefold() not in by_folded_name:
            expected = f"one of {', '.join(map(repr, _KINDS))}, or a list of them"
            raise wrong_argument("runs_as", declared, expected)
        kinds.add(by_folded_name[item.casefold()])
    return _AND.join(kind for kind in _KINDS if kind in kinds) or NOT_STATED


def without_compiling(runs_as: str) -> str:
    """How a built-in method runs under ``--interpreted``."""
    return parse_runs_as(runs_as.replace(COMPILED, PLAIN_PYTHON).split(_AND))


MethodFunction = Callable[..., object]

BUILT_IN_PACKAGE = "bpsbench_methods"
SUPPLIED_ARGUMENTS = ("seed", "time_limit")
"""The framework passes these to a method that declares them. Any others are its parameters."""


@dataclass(frozen=True, eq=False)
class Method:
    """One function, registered under one name for one problem."""

    name: str
    problem: Problem
    function: MethodFunction
    prepare: Callable[[], object] | None = None
    check_parameters: Callable[..., object] | None = None
    runs_as: str = NOT_STATED
    notes: tuple[str, ...] = ()
    """What the framework had to assume about it. They go with each of its answers."""
    fixed_arguments: frozenset[str] = frozenset()
    """Those that the user has bound with ``functools.partial``, and that stay as bound."""
    follows_scheme: bool = False
    """It reads ``grid.scheme``. The sets of any other method are fitted to that."""
    needs_ac_network: bool = False
    """It reads ``grid.ac_network``, which no other method is given."""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def keyword_arguments(self) -> dict[str, inspect.Parameter]:
        """Every argument after the grid that is not fixed yet, ``seed`` and ``time_limit`` too."""
        try:
            arguments = list(inspect.signature(self.function).parameters.values())[1:]
        except ValueError:  # a function written in C may not tell
            return {}
        return {
            argument.name: argument
            for argument in arguments
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
            and argument.name not in self.fixed_arguments
        }

    @property
    def is_built_in(self) -> bool:
        """A user's wrapper around a built-in function is not, even if it copies its name."""
        module_name = str(getattr(self.function, "__module__", ""))
        if module_name.partition(".")[0] != BUILT_IN_PACKAGE:
            return False
        return vars(sys.modules[module_name]).get(self.function.__name__) is self.function
