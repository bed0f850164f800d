"""A method as the framework holds it: a function, its name, its problem and how it runs."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from bpsbench.arguments import as_list, wrong_argument
from bpsbench.model.problems import Problem
from bpsbench.plugins.outside.base import OutsideMethod

MethodFunction = Callable[..., object]

BUILT_IN_PACKAGE = "bpsbench_methods"
SUPPLIED_ARGUMENTS = ("seed", "time_limit")
"""The framework passes these to a method that declares them. Any others are its parameters."""

# How a method runs. The tables show this beside its times, so that like is compared with like.
NOT_STATED = "not stated"
_COMPILED, _PLAIN_PYTHON = "compiled", "plain Python"
_KINDS = (_COMPILED, _PLAIN_PYTHON, "outside solver")
_AND = " + "


@dataclass(frozen=True, eq=False)
class Method:
    """One function, registered under one name for one problem."""

    name: str
    problem: Problem
    function: MethodFunction
    prepare: Callable[..., object] | None = None
    check_parameters: Callable[..., object] | None = None
    runs_as: str = NOT_STATED
    notes: tuple[str, ...] = ()
    """What the framework had to assume about the method. Each of its answers shows these."""
    fixed_arguments: frozenset[str] = frozenset()
    """The arguments that the user has bound with ``functools.partial``. None is overridden."""
    follows_scheme: bool = False
    """Whether it reads ``grid.scheme``. If not, its sets are repaired to follow the scheme."""
    needs_ac_network: bool = False
    """Whether it reads ``grid.ac_network``, which no other method is given."""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def keyword_arguments(self) -> dict[str, inspect.Parameter]:
        """Every argument after the grid that is not fixed yet, ``seed`` and ``time_limit`` too."""
        try:
            arguments = list(inspect.signature(self.function).parameters.values())[1:]
        except ValueError:  # a function written in C may have no signature
            return {}
        return {
            argument.name: argument
            for argument in arguments
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
            and argument.name not in self.fixed_arguments
        }

    @property
    def runs_only_when_named(self) -> bool:
        """``genetic`` uses all its time on most grids, which would slow down every comparison."""
        return self.is_built_in and self.name == "genetic"

    @property
    def has_plain_python(self) -> bool:
        return _PLAIN_PYTHON in self.runs_as

    @property
    def is_outside(self) -> bool:
        """Whether it is written in another language."""
        return isinstance(self.function, OutsideMethod)

    @property
    def may_yield_sets(self) -> bool:
        return self.is_outside or inspect.isgeneratorfunction(self.function)

    @property
    def is_built_in(self) -> bool:
        """False for a user's wrapper around a built-in function, even if it copies the name."""
        module_name = str(getattr(self.function, "__module__", ""))
        if module_name.partition(".")[0] != BUILT_IN_PACKAGE:
            return False
        return vars(sys.modules[module_name]).get(self.function.__name__) is self.function


def prepared_only_for(method: Method, *, has_scheme: bool) -> Method:
    """Without a scheme, a built-in method need not compile the steps that only a scheme calls.

    If it has such steps, its ``prepare`` takes the argument ``for_schemes``.
    """
    return method if has_scheme or not method.is_built_in else _without_schemes(method)


@cache
def _without_schemes(method: Method) -> Method:
    if method.prepare and "for_schemes" in inspect.signature(method.prepare).parameters:
        return replace(method, prepare=partial(method.prepare, for_schemes=False))
    return method


def parse_runs_as(declared: object) -> str:
    """Joins the one or more kinds that ``@method`` was given: 'compiled + outside solver'."""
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
    return parse_runs_as(runs_as.replace(_COMPILED, _PLAIN_PYTHON).split(_AND))
