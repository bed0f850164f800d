"""A method, packed for another process or machine, with a digest of its source."""

import ast
import hashlib
import pickle
import sys
from dataclasses import dataclass
from pathlib import Path

from bpsbench.errors import InputError
from bpsbench.model.problems import Problem
from bpsbench.plugins.importing import plugin_method
from bpsbench.plugins.method import Method
from bpsbench.plugins.registry import PluginFile, Registry


@dataclass(frozen=True)
class Parcel:
    name: str
    problem: Problem
    content: PluginFile | bytes
    """A plug-in's source, or any other method as a pickle."""
    source_hash: str
    package: str = ""
    """The installed package that the pickle refers to, if any."""
    as_plain_python: bool = False
    """Only for a built-in method."""
    follows_scheme: bool = False
    """For whoever judges its sets."""

    def open(self) -> Method:
        if isinstance(self.content, PluginFile):
            return plugin_method(self.content, self.name, self.problem)
        method: Method = pickle.loads(self.content)
        if self.as_plain_python:
            from bpsbench.plugins.plain_python import plain_python_copy

            return plain_python_copy(method)
        return method


def pack(registry: Registry, method: Method) -> Parcel:
    import cloudpickle

    if plugin := registry.plugin_of.get(method):
        beside = _imported_from_beside(plugin.location.parent, plugin.source)
        digest = _digest([plugin.source, *(path.read_bytes() for path in beside)])
        return Parcel(method.name, method.problem, plugin, digest)
    try:
        pickled = cloudpickle.dumps(method)
    except Exception as error:
        cause = f"method {method.name!r} cannot be sent to another process: {error}"
        raise InputError(cause, "Put it in a plug-in file.") from None
    # A function that can be imported is pickled by its name, so its package must be digested. Any
    # other, such as a notebook's, is pickled whole, and the pickle is its source.
    package = str(getattr(method.function, "__module__", "")).partition(".")[0]
    is_nested = "<" in getattr(method.function, "__qualname__", "<")  # as in '<locals>'
    if package == "__main__" or is_nested or not (digest := package_hash(package)):
        return Parcel(method.name, method.problem, pickled, _digest([pickled]))
    return Parcel(method.name, method.problem, pickled, digest, package)


def package_hash(name: str) -> str:
    """A digest of every source file of an imported package or module; '' if it has none."""
    module = sys.modules.get(name)
    files = [
        path
        for root in getattr(module, "__path__", [])
        for path in sorted(Path(root).rglob("*.py"))
    ]
    if not files and (file := getattr(module, "__file__", None)) and Path(file).is_file():
        files = [Path(file), *_imported_from_beside(Path(file).parent, Path(file).read_bytes())]
    return _digest([path.read_bytes() for path in files]) if files else ""


def _digest(sources: list[bytes]) -> str:
    whole = b"\0".join(source.replace(b"\r\n", b"\n") for source in sources)
    return hashlib.sha256(whole).hexdigest()


def _imported_from_beside(folder: Path, source: bytes) -> list[Path]:
    """The source files in this folder that a module imports, directly or through one another."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        try:
            nodes = list(ast.walk(ast.parse(waiting.pop())))
        except (SyntaxError, ValueError):
            continue
        names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        names += [one.name for node in nodes if isinstance(node, ast.Import) for one in node.names]
        for top in {name.partition(".")[0] for name in names} - {"", "bpsbench"}:
            for path in {*folder.glob(f"{top}.py"), *(folder / top).rglob("*.py")} - found:
                found.add(path)
                waiting.append(path.read_bytes())
    return sorted(found)
