"""Keeps the import of SciPy out of a timed call, although few methods need it.

``grid.loop_count`` imports SciPy at its first use. A forked child has it already. Any other would
take longer to import it than to do all the rest, so it leaves that to the method's warm-up. If only
the timed call gets that far, the call is broken off, and a new child imports SciPy beforehand.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

_MODULES = ("scipy", "scipy.linalg", "scipy.sparse", "scipy.sparse.csgraph")


def import_now() -> None:
    for name in _MODULES:
        import_module(name)


@contextmanager
def reported(report: Callable[[], None]) -> Iterator[None]:
    """Calls ``report`` as soon as the import of one of those modules begins."""

    class Finder:
        """Python asks each of ``sys.meta_path`` for a module that it has not imported yet."""

        def find_spec(self, name: str, path: object, target: object = None) -> None:
            if name in _MODULES:
                report()

    sys.meta_path.insert(0, finder := Finder())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
