"""Finds the registry's entry for a method that a user gives by its name or as a function."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bpsbench.arguments import check_takes_one_argument, wrong_argument
from bpsbench.errors import InputError
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.plugins.method import Method, MethodFunction
from bpsbench.plugins.method_spec import MethodSpec, parse_specs
from bpsbench.plugins.registry import Registry, declared_methods

MethodSource = str | MethodFunction

DEFAULT_METHODS: dict[Problem, str] = {"lines": "mst", "relays": "tree-cover"}


class Choice(NamedTuple):
    """A name with its parameters, and the method of that name for each problem that it solves."""

    spec: MethodSpec
    methods: dict[Problem, Method]


def likely_problem(scheme: object) -> Problem:
    """The problem to solve if none is named: relays under a protection scheme, and else lines."""
    return "lines" if scheme is None else "relays"


def asked_problem(problem: str | None, likely: Problem) -> Problem | None:
    """The problem that the user named or implied. Lines alone are only a guess, and give None."""
    if problem is not None:
        return parse_problem(problem)
    return None if likely == "lines" else likely


def choose_method(
    registry: Registry, source: MethodSource, problem: str | None, likely: Problem = "lines"
) -> tuple[Method, MethodSpec]:
    """The one method that is meant. If it solves both problems, the default is ``likely``."""
    wanted = None if problem is None else parse_problem(problem)
    (spec, methods), *others = choices_of(registry, source, wanted, likely)
    if others:
        raise InputError(
            f"{source!r} lists several values", "Give one, or compare them with `bpsbench run`."
        )
    default: Problem = likely if likely in methods else next(iter(methods))
    if wanted is not None and wanted not in methods:
        cause = f"method {spec.name!r} does not solve {wanted}"
        raise InputError(cause, f"Use --problem {default}.")
    return methods[wanted or default], spec


def check_method_source(source: object) -> None:
    if not isinstance(source, str) and not callable(source):
        raise wrong_argument("the method", source, "a name such as 'mst', or a function of a grid")


def choices_of(
    registry: Registry, source: MethodSource, problem: Problem | None, likely: Problem = "lines"
) -> list[Choice]:
    """A choice for each combination of parameter values. A function is added to the registry."""
    check_method_source(source)
    if isinstance(source, str):
        named = [(spec, _matching_methods(registry, spec, problem)) for spec in parse_specs(source)]
    else:
        added = add_function(registry, source, asked_problem(problem, likely))
        named = [(MethodSpec(added[0].name), added)]
    return [Choice(spec, {one.problem: one for one in methods}) for spec, methods in named]


def _matching_methods(
    registry: Registry, spec: MethodSpec, problem: Problem | None
) -> list[Method]:
    """If no problem is named, ``lu[prune=false]`` means only the ``lu`` that takes ``prune``."""
    methods = registry.named(spec.name)
    matching = [one for one in methods if spec.parameters.keys() <= one.keyword_arguments.keys()]
    return matching if matching and problem is None else methods


def add_function(
    registry: Registry, function: MethodFunction, problem: Problem | None
) -> list[Method]:
    """Adds a function to this registry alone, unless it is there, and returns its entries.

    A function with ``@method`` keeps what it declares. Any other is taken to solve ``problem``.
    """
    check_takes_one_argument("the method", function, "a function whose first argument is the grid")
    if known := [method for method in registry.methods.values() if method.function is function]:
        return [method for method in known if method.name == known[0].name]
    inner, fixed = function, frozenset[str]()
    if isinstance(function, partial):
        inner, fixed = function.func, frozenset(function.keywords)
    declared = declared_methods(inner) or (_undeclared_method(inner, problem),)
    name = _free_name(registry, declared[0].name)
    methods = [
        replace(method, name=name, function=function, fixed_arguments=fixed) for method in declared
    ]
    for method in methods:
        registry.add(method)
    return methods


def _undeclared_method(function: MethodFunction, problem: Problem | None) -> Method:
    own_name = getattr(function, "__name__", type(function).__name__)
    name = re.sub(r"[<>\[\]]", "", own_name)  # as in '<lambda>'
    if problem is not None:
        return Method(name, problem, function)
    note = "This function was taken to return lines. For relays, give problem='relays'."
    return Method(name, "lines", function, notes=(note,))


def _free_name(registry: Registry, wanted: str) -> str:
    """Numbers a name that is taken, so a user's ``mst`` becomes 'mst (2)' beside the built-in."""
    taken = {method.name for method in registry.methods.values()}
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name
