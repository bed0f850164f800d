"""The ``@method`` decorator, and the discovery of methods in packages and plug-in files."""

import hashlib
import importlib
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from bpsbench.arguments import FilePath, as_list, as_path, is_given, wrong_argument
from bpsbench.errors import InputError, unknown_name
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.plugins.method import Method
from bpsbench.plugins.runs_as import parse_runs_as

ENTRY_POINT_GROUP = "bpsbench.methods"
_MARK = "__bpsbench_methods__"  # the attribute in which a function or a plug-in lists its methods

Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True)
class PluginFile:
    location: Path
    source: bytes


# `@method` puts a method into one of these two. One that the running program defines is offered
# from then on. One that is defined while a plug-in loads belongs to that plug-in alone.
_defined_in_process: dict[tuple[str, Problem], Method] = {}
_defined_in_discovery: list[Method] = []
_discovery_depth = 0


def method(
    name: str,
    *,
    problem: str,
    runs_as: str | Iterable[str] | None = None,
    prepare: Callable[[], object] | None = None,
    check_parameters: Callable[..., object] | None = None,
) -> Callable[[Function], Function]:
    """Registers a function of a ``Grid`` as a method for ``"lines"`` or ``"relays"``.

    The function returns indices, a pair ``(indices, lower_bound)`` or a ``Solution``. It receives
    ``seed`` and ``time_limit`` (in seconds) if it declares them; its other keyword arguments are
    its parameters. ``runs_as`` tells the tables how it runs: ``"compiled"``, ``"plain Python"``,
    ``"outside solver"``, or a list of these. ``prepare`` runs before any clock starts, to import or
    compile. ``check_parameters`` receives the parameters that the user gave, before anything runs,
    and raises ``InputError`` to refuse them.
    """
    kind = parse_problem(problem)
    how_it_runs = parse_runs_as(runs_as)
    if not isinstance(name, str) or not name.strip() or set(name) & set("[]"):
        raise wrong_argument("the method's name", name, "some text without brackets")
    for argument, hook in (("prepare", prepare), ("check_parameters", check_parameters)):
        if is_given(hook) and not callable(hook):
            raise wrong_argument(argument, hook, "a function")

    def register(function: Function) -> Function:
        if not callable(function):
            raise wrong_argument("the method", function, "a function of a grid")
        entry = Method(name, kind, function, prepare, check_parameters, how_it_runs)
        setattr(function, _MARK, (*declared_methods(function), entry))
        if _discovery_depth:
            _defined_in_discovery.append(entry)
        else:
            _defined_in_process[name, kind] = entry
        return function

    return register


def declared_methods(value: object) -> tuple[Method, ...]:
    """What ``@method`` has registered this value as; nothing for any other value."""
    return tuple(getattr(value, "__dict__", {}).get(_MARK, ()))


@dataclass
class Registry:
    """The methods that were found, and the plug-ins that could not be loaded."""

    methods: dict[tuple[str, Problem], Method] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    """One message for each broken plug-in."""
    plugin_of: dict[Method, PluginFile] = field(default_factory=dict)

    def named(self, name: str) -> list[Method]:
        """The method of this name for each problem that it solves."""
        found = [entry for entry in self.methods.values() if entry.name == name]
        if not found:
            known = {entry.name for entry in self.methods.values()}
            raise unknown_name("method", name, known, " ".join(self.failures))
        return found

    def add(self, entry: Method) -> None:
        holder = self.methods.setdefault((entry.name, entry.problem), entry)
        if holder.function is not entry.function:
            plugin = self.plugin_of.get(entry)
            self.failures.append(
                f"{plugin.location if plugin else entry.function.__module__}: the name "
                f"{entry.name!r} is taken for {entry.problem}, so this one is left out. Rename it."
            )


def discover(plugins: Iterable[FilePath] = ()) -> Registry:
    """Every installed method, those of these plug-in files, and those the running program made."""
    registry = Registry()
    points = entry_points(group=ENTRY_POINT_GROUP)
    # The built-in methods come first, so that no plug-in can take one of their names.
    for point in sorted(points, key=lambda point: (point.name != "bpsbench", point.name)):
        with _loading(registry, f"plug-in {point.name} ({point.value})"):
            _add_package(registry, importlib.import_module(point.module))
    paths = [as_path("a plug-in", plugin) for plugin in as_list(plugins)]
    for path in {path.resolve(): path for path in paths}.values():  # each file once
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
def discovering() -> Iterator[None]:
    """The methods that are defined meanwhile do not count as the running program's own."""
    global _discovery_depth
    _discovery_depth += 1
    try:
        yield
    finally:
        _discovery_depth -= 1


@contextmanager
def _loading(registry: Registry, source: str, path: Path | None = None) -> Iterator[None]:
    """Turns whatever a plug-in raises into a recorded failure, and keeps standard output clean."""
    try:
        with discovering(), redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if path and frame.filename == str(path.resolve())]
        place = f", line {lines[-1]}" if lines else ""
        registry.failures.append(
            f"{source}{place} could not be loaded: {type(error).__name__}: {error}"
        )


def _add_package(registry: Registry, package: ModuleType) -> None:
    _add_module(registry, package)
    for child in pkgutil.iter_modules(getattr(package, "__path__", [])):
        if not child.name.startswith("_"):
            name = f"{package.__name__}.{child.name}"
            with _loading(registry, f"plug-in {name}"):
                _add_module(registry, importlib.import_module(name))


def _add_module(registry: Registry, module: ModuleType) -> None:
    for function in filter(callable, list(vars(module).values())):
        for entry in declared_methods(function):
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
