"""From a method as a user gives it, by its name or as a function, to the registry's entry."""

import re
from dataclasses import replace
from functools import partial

from bpsbench.arguments import wrong_argument
from bpsbench.errors import InputError
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.plugins.method import Method, MethodFunction, check_takes_a_grid
from bpsbench.plugins.method_spec import MethodSpec, parse_specs
from bpsbench.plugins.registry import Registry, declared_methods

MethodSource = str | MethodFunction

DEFAULT_METHODS: dict[Problem, str] = {"lines": "mst", "relays": "tree-cover"}


def choose_method(
    registry: Registry, source: MethodSource | None, problem: str | None
) -> tuple[Method, MethodSpec]:
    """The one method that is meant. The problem defaults to lines where it solves both."""
    wanted = None if problem is None else parse_problem(problem)
    if source is None:
        source = DEFAULT_METHODS[wanted or "lines"]
    spec, *others = specs_of(registry, source, wanted)
    if others:
        raise InputError(
            f"{source!r} lists several values", "Give one, or compare them with `bpsbench run`."
        )
    method = registry.get(spec.name, wanted) if wanted else registry.named(spec.name)[0]
    return method, spec


def specs_of(registry: Registry, source: MethodSource, problem: Problem | None) -> list[MethodSpec]:
    """The names and parameters that a source stands for. A function joins the registry."""
    if isinstance(source, str):
        return parse_specs(source)
    if not callable(source):
        raise wrong_argument("the method", source, "a name such as 'mst', or a function of a grid")
    return [MethodSpec(add_function(registry, source, problem))]


def add_function(registry: Registry, function: MethodFunction, problem: Problem | None) -> str:
    """Adds a function to this registry alone, and returns the name that it goes by there.

    One that has ``@method`` keeps what it declares. Any other is taken to solve ``problem``.
    """
    check_takes_a_grid(function)
    for method in registry.methods.values():
        if method.function is function:
            return method.name
    inner = function.func if isinstance(function, partial) else function
    methods = declared_methods(inner) or (_undeclared_method(inner, problem),)
    name = _free_name(registry, methods[0].name)
    for method in methods:
        registry.add(replace(method, name=name, function=function))
    return name


def _undeclared_method(function: MethodFunction, problem: Problem | None) -> Method:
    own_name = getattr(function, "__name__", type(function).__name__)
    name = re.sub(r"[<>\[\]]", "", own_name)  # as in '<lambda>'
    if problem is not None:
        return Method(name, problem, function)
    note = "This function was taken to return lines. For relays, give problem='relays'."
    return Method(name, "lines", function, notes=(note,))


def _free_name(registry: Registry, wanted: str) -> str:
    """So that a user's own ``mst`` is never taken for the built-in one: it is 'mst (2)'."""
    taken = {method.name for method in registry.methods.values()}
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name
