"""Imports plug-in files and installed modules into this process, and adds their methods."""

import hashlib
import importlib
import io
import pkgutil
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from bpsbench.model.problems import Problem
from bpsbench.plugins.method import Method
from bpsbench.plugins.registry import PluginFile, Registry, declared_methods, discovering
from bpsbench.plugins.tracebacks import last_line_in

_methods_of: dict[PluginFile, list[Method]] = {}
"""The methods of each plug-in file that has been imported in this process."""


def add_plugin_file(registry: Registry, path: Path) -> None:
    """Adds the methods of one Python file, or records why it could not be loaded."""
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


def has_run(path: Path) -> bool:
    """Whether this file, as it is now, has been imported here."""
    return any(
        plugin.location == path.resolve() and plugin.source == path.read_bytes()
        for plugin in _methods_of
    )


def add_installed_module(registry: Registry, name: str, source: str) -> None:
    """Adds the methods of a module and its public submodules. Failures call it ``source``."""
    with _loading(registry, source):
        package = importlib.import_module(name)
        _add_module(registry, package)
        for child in pkgutil.iter_modules(getattr(package, "__path__", [])):
            if not child.name.startswith("_"):
                child_name = f"{package.__name__}.{child.name}"
                with _loading(registry, f"plug-in {child_name}"):
                    _add_module(registry, importlib.import_module(child_name))


def plugin_method(plugin: PluginFile, name: str, problem: Problem) -> Method:
    """One method of a plug-in, whose file need not exist on this machine."""
    registry = Registry()
    with _loading(registry, f"plug-in {plugin.location.name}"):
        for entry in _run_plugin(plugin):
            registry.add(entry)
    if (name, problem) not in registry.methods:
        raise ImportError(" ".join(registry.failures) or f"the plug-in has no method {name!r}")
    return registry.methods[name, problem]


def failure_message(
    source: str, path: Path | None, frames: Iterable[traceback.FrameSummary], cause: str
) -> str:
    """'plug-in mine.py, line 3 could not be loaded: ...'."""
    line = last_line_in(path, frames) if path else None
    place = f", line {line}" if line else ""
    return f"{source}{place} could not be loaded: {cause}"


@contextmanager
def _loading(registry: Registry, source: str, path: Path | None = None) -> Iterator[None]:
    """Turns whatever a plug-in raises into a recorded failure.

    While it loads, its prints go to standard error and its standard input is empty.
    """
    own_input, sys.stdin = sys.stdin, io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    try:
        with discovering(), redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        cause = f"{type(error).__name__}: {error}"
        registry.failures.append(failure_message(source, path, frames, cause))
    finally:
        sys.stdin = own_input


def _add_module(registry: Registry, module: ModuleType) -> None:
    for function in filter(callable, list(vars(module).values())):
        for entry in declared_methods(function):
            registry.add(entry)


def _run_plugin(plugin: PluginFile) -> list[Method]:
    """Runs a plug-in once for each content, under a name that is the same in every process."""
    if plugin not in _methods_of:
        digest = hashlib.sha256(bytes(plugin.location) + plugin.source).hexdigest()
        name = f"bpsbench_plugin_{digest[:16]}"
        if str(plugin.location.parent) not in sys.path:  # it may import the files beside it
            sys.path.append(str(plugin.location.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(plugin.location)
        try:
            code = compile(plugin.source, plugin.location, "exec", dont_inherit=True)
            with discovering() as defined:
                exec(code, vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        _methods_of[plugin] = defined
    return _methods_of[plugin]
