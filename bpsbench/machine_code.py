"""Compiles with numba, and keeps the machine code on disk for as long as its source is unchanged.

Numba's own cache looks only at the file of the function itself. But the machine code also holds
the functions that it calls and the constants that it reads, which may come from other files. So
here it is kept under a digest of the function's whole package.

Numba is slow to import, so it is imported only when a compiled function is first called.
"""

import hashlib
import pickle
import sys
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from bpsbench.source_code import package_hash_at_first_use

Function = TypeVar("Function", bound=Callable[..., object])

_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Plain Python gets through this many buses or pairs, over all calls of a function, in the time that
# numba needs to be imported and to load its cache.
_MOST_AS_PLAIN_PYTHON = 10_000
_size_so_far: Counter[object] = Counter()


def suited_to(size: int, function: Function) -> Function:
    """Gives the function as it is, or compiled once it has had enough work to repay the wait.

    ``size`` is the number of buses or pairs in this call. The result is the same either way.
    """
    _size_so_far[function] += size
    if _size_so_far[function] <= _MOST_AS_PLAIN_PYTHON:
        return function
    return compile_with_cache(function, error_model="numpy")


def compile_with_cache(function: Function, **options: object) -> Function:
    """``numba.njit`` with these options. Where no cache can be used, each process compiles anew."""
    return cast(Function, _stand_in(function, **options))


class StandIn:
    """Takes the place of numba's function, without importing numba, until it is called."""

    def __init__(self, function: Callable[..., object], **options: object) -> None:
        update_wrapper(self, function)
        self.as_plain_python, self._options = function, options
        self._package = function.__module__.partition(".")[0]
        self._source_hash = package_hash_at_first_use(self._package)  # before the files can change

    def __call__(self, *arguments: object, **keywords: object) -> object:
        if "compiled" not in vars(self):  # so that no timed call takes this detour
            replace_stand_ins(self._package, lambda stand_in: stand_in.compiled)
        return self.compiled(*arguments, **keywords)

    @cached_property
    def compiled(self) -> Any:
        return _with_cache(self.as_plain_python, self._source_hash, self._options)

    @property
    def _numba_type_(self) -> object:
        """Numba asks for this if it meets a stand-in within a function that it compiles."""
        return self.compiled._numba_type_


_stand_in = cache(StandIn)


def replace_stand_ins(package: str, replacement: Callable[[StandIn], object]) -> None:
    """Binds each name of a stand-in anew, in all modules of the package that have been imported."""
    for module_name, module in list(sys.modules.items()):
        if module_name.partition(".")[0] == package:
            for name, value in list(vars(module).items()):
                if isinstance(value, StandIn):
                    setattr(module, name, replacement(value))


def needs_compiling(call: Callable[[], object]) -> bool:
    """Makes the call, but breaks it off if it needs machine code that is not on disk."""
    from numba.core import event

    own_thread = threading.get_ident()

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: object) -> None:
            if threading.get_ident() == own_thread:  # numba tells it of every thread's compiling
                raise _NotOnDiskError

        def on_end(self, compilation: object) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refusal()):
            call()
    except _NotOnDiskError:
        return True
    return False


class _NotOnDiskError(Exception):
    pass


def _with_cache(function: Any, source_hash: str, options: dict[str, object]) -> Any:
    import numba
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        def save_overload(self, signature: Any, result: Any) -> None:
            with suppress(OSError):  # such as a full disk
                super().save_overload(signature, result)

    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        own = Cache(function)
        origin = source_hash, numba.__version__
        own._cache_file = _CheckedFiles(Path(own.cache_path), own._impl.filename_base, origin)
        compiled._cache = own
    return compiled


class _CheckedFiles:
    """One file for each *key*: numba's tuple of the argument types, the processor and the bytecode.

    A file starts with a checksum of its machine code, its key and its ``origin``: the digest of the
    source and numba's version. So a file that is out of date or damaged is ignored, and replaced.
    """

    def __init__(self, folder: Path, stem: str, origin: tuple[str, str]) -> None:
        self._folder, self._stem, self._origin = folder, stem, origin

    def load(self, key: tuple[object, ...]) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == self._checksum(key, code) else None

    def save(self, key: tuple[object, ...], result: Any) -> None:
        from numba.core.serialize import dumps

        code = dumps(result)
        draft = self._folder / f"{uuid.uuid4().hex}.part"  # several processes may save at once
        try:
            draft.write_bytes(self._checksum(key, code) + code)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        types_and_processor = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:8]
        return self._folder / f"{self._stem}.{types_and_processor}.nbc"

    def _checksum(self, key: tuple[object, ...], code: bytes) -> bytes:
        return hashlib.sha256(repr((*self._origin, key)).encode() + code).digest()
