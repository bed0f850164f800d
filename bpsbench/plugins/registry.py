"""The ``@method`` decorator, and the registry of the methods that were found."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bpsbench.arguments import as_flag, is_given, wrong_argument
from bpsbench.errors import InputError, MethodError, unknown_name
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.plugins.method import Method, parse_runs_as

_MARK = "__bpsbench_methods__"  # the attribute in which a function lists its methods

Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True)
class PluginFile:
    location: Path
    source: bytes


# `@method` puts a method into one of these two. One that the running program defines is offered
# from then on. One that is defined while a plug-in loads belongs to that plug-in alone.
_defined_in_process: dict[tuple[str, Problem], Method] = {}
_defined_in_discovery: list[list[Method]] = []  # a list for each plug-in that is loading


def method(
    name: str,
    *,
    problem: str,
    runs_as: str | Iterable[str] | None = None,
    prepare: Callable[[], object] | None = None,
    check_parameters: Callable[..., object] | None = None,
    follows_scheme: bool = False,
    needs_ac_network: bool = False,
) -> Callable[[Function], Function]:
    """A decorator that registers a function of a ``Grid`` as a method.

    The function returns line or relay indices, a pair ``(indices, lower_bound)`` or a ``Solution``.
    A search may instead yield each better set, and the best stands when its time is up. It receives
    ``seed`` and ``time_limit`` (in seconds) if it declares them. Its other keyword arguments are
    its parameters, which a user gives as ``"name[key=value]"``.

    Args:
        name: What users call it, without brackets. A name can be used once for each problem.
        problem: ``"lines"`` or ``"relays"``.
        runs_as: ``"compiled"``, ``"plain Python"``, ``"outside solver"``, or a list of these.
            Tables show it beside the times. By default they show "not stated".
        prepare: A function that imports or compiles before any clock starts. Default None.
        check_parameters: A function that receives the user's parameters as keyword arguments before
            anything runs, and raises ``InputError`` to refuse them. Default None.
        follows_scheme: True if its sets follow ``grid.scheme``. With False, the default, it solves
            the grid without the scheme, and bpsbench repairs its sets to follow it.
        needs_ac_network: True to be given ``grid.ac_network``, and to be skipped on a case that has
            none. Default False.

    Returns:
        The decorator, which gives back the same function.

    Example:
        >>> import bpsbench
        >>> @bpsbench.method("every-line", problem="lines", runs_as="plain Python")
        ... def every_line(grid):
        ...     return range(grid.line_count)
        >>> answer = bpsbench.solve("case14", "every-line")
        >>> answer.size, answer.valid, answer.optimal
        (20, True, False)
    """
    kind = parse_problem(problem)
    how_it_runs = parse_runs_as(runs_as)
    follows = as_flag("follows_scheme", follows_scheme)
    needs_network = as_flag("needs_ac_network", needs_ac_network)
    check_method_name(name)
    for argument, hook in (("prepare", prepare), ("check_parameters", check_parameters)):
        if is_given(hook) and not callable(hook):
            raise wrong_argument(argument, hook, "a function")

    def register(function: Function) -> Function:
        if not callable(function):
            raise wrong_argument("the method", function, "a function of a grid")
        entry = Method(
            name,
            kind,
            function,
            prepare,
            check_parameters,
            how_it_runs,
            follows_scheme=follows,
            needs_ac_network=needs_network,
        )
        setattr(function, _MARK, (*declared_methods(function), entry))
        if _defined_in_discovery:
            _defined_in_discovery[-1].append(entry)
        else:
            _defined_in_process[name, kind] = entry
        return function

    return register


def check_method_name(name: object) -> str:
    if not isinstance(name, str) or not name.strip() or set(name) & set("[]"):
        raise wrong_argument("the method's name", name, "some text without brackets")
    return name


def declared_methods(value: object) -> tuple[Method, ...]:
    """What ``@method`` has registered this value as; nothing for any other value."""
    return tuple(getattr(value, "__dict__", {}).get(_MARK, ()))


class MissingMethodError(InputError, MethodError):
    """A method's name is unknown, and a broken plug-in may be why. The exit status is 1."""


@dataclass
class Registry:
    """The methods that were found, and the plug-ins that could not be loaded."""

    methods: dict[tuple[str, Problem], Method] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    """One message for each broken plug-in. A command goes on without it, and then exits 1."""
    notices: list[str] = field(default_factory=list)
    """A message for each method of the running program that is left out, as its name is taken."""
    plugin_of: dict[Method, PluginFile] = field(default_factory=dict)

    def named(self, name: str) -> list[Method]:
        """The method of this name for each problem that it solves."""
        found = [entry for entry in self.methods.values() if entry.name == name]
        if not found:
            known = {entry.name for entry in self.methods.values()}
            error = unknown_name("method", name, known, " ".join(self.failures + self.notices))
            raise MissingMethodError(error.cause, error.remedy) if self.failures else error
        return found

    def add(self, entry: Method) -> None:
        if clash := self.clash(entry):
            self.failures.append(clash)
        else:
            self.methods.setdefault((entry.name, entry.problem), entry)

    def clash(self, entry: Method) -> str:
        """The message for a method whose name another function has taken, or ''."""
        if self.methods.get((entry.name, entry.problem), entry).function is entry.function:
            return ""
        plugin = self.plugin_of.get(entry)
        return (
            f"{plugin.location if plugin else entry.function.__module__}: the name "
            f"{entry.name!r} is taken for {entry.problem}, so this one is left out. Rename it."
        )


@contextmanager
def discovering() -> Iterator[list[Method]]:
    """Collects the methods that are defined inside the block, and keeps them from the program."""
    defined: list[Method] = []
    _defined_in_discovery.append(defined)
    try:
        yield defined
    finally:
        _defined_in_discovery.pop()


def add_program_methods(registry: Registry) -> None:
    """A name that is taken gives only a notice, as the program can pass the function itself."""
    for entry in _defined_in_process.values():
        if clash := registry.clash(entry):
            registry.notices.append(clash)
        else:
            registry.add(entry)
