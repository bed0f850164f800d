"""Compiles with numba, and keeps the machine code on disk for as long as its source is unchanged.

Numba's own cache looks only at the file of the function itself. But the machine code also holds
the functions that it calls and the constants that it reads, which may come from other files. So
here it is kept under a digest of the function's whole package.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from bpsbench.source_code import package_hash_at_first_use

Function = TypeVar("Function", bound=Callable[..., object])

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compile_with_cache(function: Function, **options: object) -> Function:
    """``numba.njit`` with these options. Where no cache can be used, it just compiles again."""
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        source_hash = package_hash_at_first_use(function.__module__.partition(".")[0])
        self._cache_file = _CheckedFiles(
            Path(self.cache_path), self._impl.filename_base, source_hash
        )

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(signature, result)


class _CheckedFiles:
    """One file for each *key*: numba's tuple of the argument types, the processor and the bytecode.

    A file starts with a checksum of the source, the key and its own machine code. So one that is
    out of date and one that is damaged are both passed over, and then replaced.
    """

    def __init__(self, folder: Path, stem: str, source_hash: str) -> None:
        self._folder, self._stem, self._source_hash = folder, stem, source_hash

    def load(self, key: tuple[object, ...]) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == self._checksum(key, code) else None

    def save(self, key: tuple[object, ...], result: Any) -> None:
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
        origin = repr((self._source_hash, numba.__version__, key))
        return hashlib.sha256(origin.encode() + code).digest()
