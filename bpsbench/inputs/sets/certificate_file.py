"""Reads and writes a certificate's bytes. ``verification/certificate.py`` judges them."""

import gzip
import json
from pathlib import Path

from bpsbench.errors import InputError, unreadable
from bpsbench.model.grid import Grid, grid_hash, without_scheme
from bpsbench.model.problems import Problem
from bpsbench.text.saving import SEAL_BYTES, save
from bpsbench.verification.certificate import FORMAT, MAX_CERTIFICATE_BYTES, version_for

_COMPRESSION_LEVEL = 6  # the highest takes several times as long, and saves little


def read_certificate(path: Path) -> bytes:
    """Reads at most one byte past the limit, which is enough for the checker to refuse it."""
    remedy = "Give the file that `solve --certificate` wrote."
    if path.is_dir():
        raise InputError("this is a folder", remedy, file=path)
    try:
        with path.open("rb") as file:
            return file.read(MAX_CERTIFICATE_BYTES + 1)
    except FileNotFoundError as error:
        raise InputError(f"cannot read it: {error.strerror}", remedy, file=path) from None
    except OSError as error:
        raise unreadable(error, path) from None


def save_certificate(
    path: Path, grid: Grid, problem: Problem, bound: int, kernels_json: bytes
) -> None:
    """Compresses it if the name ends in .gz. The same certificate always gives the same bytes."""
    about = {
        "format": FORMAT,
        "version": version_for(kernels_json),
        "grid_hash": grid_hash(without_scheme(grid)),
        "parallel": grid.parallel,
        "problem": problem,
        "lower_bound": bound,
    }
    opening = json.dumps(about, separators=(",", ":")).removesuffix("}").encode()
    body = opening + b',"kernels":' + kernels_json + b',"checksum":"'
    if path.suffix.lower() == ".gz":
        _save_compressed(path, body)
    else:
        save(path, [body], _closing)


def _closing(seal: bytes) -> bytes:
    return seal + b'"}\n'


def _save_compressed(path: Path, body: bytes) -> None:
    """Writes two gzip members. The second is not compressed, so the checksum in it can be read."""

    def last_member(seal: bytes) -> bytes:
        return gzip.compress(_closing(seal), compresslevel=0, mtime=0)

    any_seal = b"?" * SEAL_BYTES
    header = last_member(any_seal).partition(any_seal)[0]
    pieces = [gzip.compress(body, _COMPRESSION_LEVEL, mtime=0), header]
    save(path, pieces, lambda seal: last_member(seal).removeprefix(header))
