"""Serialises a method for another process or machine, with a digest of its source."""

import pickle
from dataclasses import dataclass

from bpsbench.errors import InputError
from bpsbench.model.problems import Problem
from bpsbench.plugins.importing import plugin_method
from bpsbench.plugins.method import Method
from bpsbench.plugins.outside.base import OutsideMethod
from bpsbench.plugins.registry import PluginFile, Registry
from bpsbench.source_code import digest_of, imported_from_beside, package_hash


@dataclass(frozen=True)
class SerialisedMethod:
    name: str
    problem: Problem
    content: PluginFile | bytes
    """A plug-in's source, or any other method as a pickle."""
    source_hash: str
    package: str = ""
    """The installed package that the pickle refers to, if any."""
    as_plain_python: bool = False
    """Whether to run it without compiling, which only a built-in method can do."""
    follows_scheme: bool = False
    """A copy of the method's flag, so that its sets can be verified without loading it."""
    is_built_in: bool = False

    def load(self) -> Method:
        if isinstance(self.content, PluginFile):
            return plugin_method(self.content, self.name, self.problem)
        method: Method = pickle.loads(self.content)
        if self.as_plain_python:
            from bpsbench.plugins.plain_python import plain_python_copy

            return plain_python_copy(method)
        return method


def serialise(registry: Registry, method: Method) -> SerialisedMethod:
    import cloudpickle

    if isinstance(method.function, OutsideMethod):
        pickled = pickle.dumps(method)
        return SerialisedMethod(method.name, method.problem, pickled, method.function.digest())
    if plugin := registry.plugin_of.get(method):
        beside = imported_from_beside(plugin.location.parent, plugin.source)
        digest = digest_of([plugin.source, *(path.read_bytes() for path in beside)])
        return SerialisedMethod(method.name, method.problem, plugin, digest)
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
        return SerialisedMethod(method.name, method.problem, pickled, digest_of([pickled]))
    return SerialisedMethod(
        method.name, method.problem, pickled, digest, package, is_built_in=method.is_built_in
    )
