"""The ``@method`` decorator, and the discovery of methods in packages and plug-in files."""

import hashlib
import importlib
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from bpsbench.errors import InputError, unknown_name
from bpsbench.model.problems import Problem, parse_problem

ENTRY_POINT_GROUP = "bpsbench.methods"
SUPPLIED_ARGUMENTS = ("seed", "time_limit")
_MARK = "__bpsbench_methods__"

Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Method:
    """One function, registered under one name for one problem."""

    name: str
    problem: Problem
    function: Callable[..., object]
    prepare: Callable[[], object] | None = None
    check_parameters: Callable[..., object] | None = None

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def keyword_arguments(self) -> dict[str, inspect.Parameter]:
        """Every argument after the grid, ``seed`` and ``time_limit`` included."""
        arguments = list(inspect.signature(self.function).parameters.values())[1:]
        return {
            argument.name: argument
            for argument in arguments
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        }


@dataclass(frozen=True)
class PluginFile:
    location: Path
    source: bytes


_defined_in_process: dict[tuple[str, Problem], Method] = {}
_defined_in_discovery: list[Method] = []
_discovery_depth = 0


def method(
    name: str,
    *,
    problem: str,
    prepare: Callable[[], object] | None = None,
    check_parameters: Callable[..., object] | None = None,
) -> Callable[[Function], Function]:
    """Registers a function of a ``Grid`` as a method for ``"lines"`` or ``"relays"``.

    The function returns indices, a pair ``(indices, lower_bound)`` or a ``Solution``. It receives
    ``seed`` and ``time_limit`` (in seconds) if it declares them; its other keyword arguments are
    its parameters. ``prepare`` runs before any clock starts, to import or compile.
    ``check_parameters`` receives the parameters that the user gave, before anything runs, and
    raises ``InputError`` to refuse them.
    """
    kind = parse_problem(problem)
    if not isinstance(name, str) or not name.strip() or set(name) & set("[]"):
        raise InputError(f"{name!r} cannot name a method", "Use some text without brackets.")

    def register(function: Function) -> Function:
        entry = Method(name, kind, function, prepare, check_parameters)
        setattr(function, _MARK, (*vars(function).get(_MARK, ()), entry))
        if _discovery_depth:
            _defined_in_discovery.append(entry)
        else:
            _defined_in_process[name, kind] = entry
        return function

    return register


@dataclass
class Registry:
    """The methods that were found, and the plug-ins that could not be loaded."""

    methods: dict[tuple[str, Problem], Method] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    """One message for each broken plug-in."""
    plugin_of: dict[Method, PluginFile] = field(default_factory=dict)

    def named(self, name: str) -> list[Method]:
        """The method of this name for each problem that it solves, lines first."""
        found = [entry for entry in self.methods.values() if entry.name == name]
        if not found:
            known = {entry.name for entry in self.methods.values()}
            raise unknown_name("method", name, known, " ".join(self.failures))
        return sorted(found, key=lambda entry: entry.problem)

    def get(self, name: str, problem: Problem) -> Method:
        other = self.named(name)[0].problem
        if (name, problem) not in self.methods:
            raise InputError(f"method {name!r} does not solve {problem}", f"Use --problem {other}.")
        return self.methods[name, problem]

    def add(self, entry: Method) -> None:
        holder = self.methods.setdefault((entry.name, entry.problem), entry)
        if holder.function is not entry.function:
            plugin = self.plugin_of.get(entry)
            self.failures.append(
                f"{plugin.location if plugin else entry.function.__module__}: the name "
                f"{entry.name!r} is taken for {entry.problem}, so this one is left out. Rename it."
            )


def discover(plugins: Iterable[str | PathLike[str]] = ()) -> Registry:
    """Every installed method, those of these plug-in files, and those the running program made."""
    registry = Registry()
    points = entry_points(group=ENTRY_POINT_GROUP)
    for point in sorted(points, key=lambda point: (point.name != "bpsbench", point.name)):
        with _loading(registry, f"plug-in {point.name} ({point.value})"):
            _add_package(registry, importlib.import_module(point.module))
    for path in {Path(plugin).resolve(): Path(plugin) for plugin in plugins}.values():
        add_plugin_file(registry, path)
    for entry in _defined_in_process.values():
        registry.add(entry)
    return registry


def add_plugin_file(registry: Registry, path: Path) -> None:
    """Adds the methods of one Python file, or records why it could not be loaded."""
    if not path.is_file():
        raise InputError("no such plug-in file", "Give the path of a Python file.", file=path)
    with _loading(registry, f"plug-in {path}", path):
        plugin = PluginFile(path.resolve(), path.read_bytes())
        entries = _run_plugin(plugin)
        for entry in entries:
            registry.plugin_of[entry] = plugin
            registry.add(entry)
        if not entries:
            registry.failures.append(
                f"plug-in {path} has no method. Decorate a function with @method."
            )


def plugin_method(plugin: PluginFile, name: str, problem: Problem) -> Method:
    """One method of a plug-in, whose file need not exist on this machine."""
    registry = Registry()
    with _loading(registry, f"plug-in {plugin.location.name}"):
        for entry in _run_plugin(plugin):
            registry.add(entry)
    if (name, problem) not in registry.methods:
        raise ImportError(" ".join(registry.failures) or f"the plug-in has no method {name!r}")
    return registry.methods[name, problem]


@contextmanager
def _loading(registry: Registry, source: str, path: Path | None = None) -> Iterator[None]:
    """Turns whatever a plug-in raises into a recorded failure, and keeps standard output clean."""
    global _discovery_depth
    _discovery_depth += 1
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if path and frame.filename == str(path.resolve())]
        place = f", line {lines[-1]}" if lines else ""
        registry.failures.append(
            f"{source}{place} could not be loaded: {type(error).__name__}: {error}"
        )
    finally:
        _discovery_depth -= 1


def _add_package(registry: Registry, package: ModuleType) -> None:
    _add_module(registry, package)
    for child in pkgutil.iter_modules(getattr(package, "__path__", [])):
        if not child.name.startswith("_"):
            name = f"{package.__name__}.{child.name}"
            with _loading(registry, f"plug-in {name}"):
                _add_module(registry, importlib.import_module(name))


def _add_module(registry: Registry, module: ModuleType) -> None:
    functions: list[Any] = [value for value in vars(module).values() if callable(value)]
    entries = [
        entry for value in functions for entry in getattr(value, "__dict__", {}).get(_MARK, ())
    ]
    for entry in entries:
        registry.add(entry)


def _run_plugin(plugin: PluginFile) -> list[Method]:
    """Runs a plug-in once for each content, under a name that is the same in every process."""
    digest = hashlib.sha256(bytes(plugin.location) + plugin.source).hexdigest()
    name = f"bpsbench_plugin_{digest[:16]}"
    if name not in sys.modules:
        if str(plugin.location.parent) not in sys.path:  # it may import the files beside it
            sys.path.append(str(plugin.location.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(plugin.location)
        earlier_count = len(_defined_in_discovery)
        try:
            exec(compile(plugin.source, plugin.location, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        setattr(module, _MARK, _defined_in_discovery[earlier_count:])
    return list(getattr(sys.modules[name], _MARK))
