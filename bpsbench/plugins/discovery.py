"""Finds every method: built in, installed, in plug-in files, or defined by the running program."""

import sys
from collections.abc import Iterable
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from bpsbench.arguments import FilePath, as_list, as_path
from bpsbench.errors import InputError
from bpsbench.model.problems import Problem
from bpsbench.plugins.importing import (
    add_installed_module,
    add_plugin_file,
    failure_message,
    has_run,
)
from bpsbench.plugins.method import BUILT_IN_PACKAGE
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.plugins.registry import Registry, add_program_methods
from bpsbench.plugins.trial import ImportFailure, try_import
from bpsbench.text.wording import Notify, say_nothing

ENTRY_POINT_GROUP = "bpsbench.methods"
_OUTSIDE_SUFFIXES = (".m", ".toml")

_failure_of_module: dict[str, ImportFailure | None] = {}
"""The outcome of each trial import, so that a plug-in that hangs is waited for only once."""


def discover(
    plugins: Iterable[FilePath] = (),
    notify: Notify = say_nothing,
    limit_s: float = 0,
    asked: Problem | None = None,
    wanted: object = None,
) -> Registry:
    """A broken plug-in is recorded in the registry. ``limit_s`` can extend each import's limit.

    A plug-in in another language that names no problem is taken to solve the one that is ``asked``.
    If only one method is ``wanted``, the other built-in methods may be left out.
    """
    paths = [as_path("a plug-in", plugin) for plugin in as_list(plugins)]
    points = [
        one for one in entry_points(group=ENTRY_POINT_GROUP) if one.module != BUILT_IN_PACKAGE
    ]
    # Plug-ins come after all built-in methods, so that none can take one of their names.
    registry = built_in_methods(None if paths or points else wanted)
    for point in sorted(points, key=lambda point: point.name):
        _add_entry_point(registry, point, notify, limit_s)
    for path in {path.resolve(): path for path in paths}.values():  # each file once
        add_file(registry, path, notify, limit_s, asked)
    add_program_methods(registry)
    return registry


def built_in_methods(wanted: object = None) -> Registry:
    """All of them, unless ``wanted`` names one. Each is in the module of its own name."""
    if isinstance(wanted, str):
        name, registry = without_parameters(wanted), Registry()
        add_installed_module(registry, f"{BUILT_IN_PACKAGE}.{name.replace('-', '_')}", name)
        if any(method.name == name for method in registry.methods.values()):
            return registry
    registry = Registry()
    add_installed_module(registry, BUILT_IN_PACKAGE, "the package of built-in methods")
    return registry


def add_file(
    registry: Registry, path: Path, notify: Notify, limit_s: float, asked: Problem | None
) -> None:
    if not path.is_file():
        raise InputError("no such plug-in file", "Give a .py, .m or .toml file.", file=path)
    if path.suffix.lower() in _OUTSIDE_SUFFIXES:
        from bpsbench.plugins.describing import add_outside_method

        add_outside_method(registry, path, asked)
        return
    source = f"plug-in {path}"
    if not has_run(path) and (failure := try_import("file", str(path), source, limit_s, notify)):
        registry.failures.append(failure_message(source, path, failure.frames, failure.cause))
    else:
        add_plugin_file(registry, path)


def _add_entry_point(registry: Registry, point: EntryPoint, notify: Notify, limit_s: float) -> None:
    module, source = point.module, f"plug-in {point.name} ({point.value})"
    if module not in _failure_of_module and module not in sys.modules:
        _failure_of_module[module] = try_import("module", module, source, limit_s, notify)
    if failure := _failure_of_module.get(module):
        if failure.frames:
            source += f", in {failure.frames[0].filename}, line {failure.frames[0].lineno},"
        registry.failures.append(f"{source} could not be loaded: {failure.cause}")
    else:
        add_installed_module(registry, module, source)
