"""Gets the proof of a bound from a method, once the clock has stopped."""

import json

import numpy as np

from bpsbench.model.solution import BoundProof, RawAnswer


def bound_to_prove(answer: RawAnswer) -> int:
    """The claimed bound. Without one, a certificate may prove any bound up to the set's size."""
    return len(answer.members) if answer.lower_bound is None else answer.lower_bound


def make_proof(certificate: object) -> BoundProof:
    """A method that fails here has still found its set, so the failure is only recorded."""
    from bpsbench.verification.certificate import MAX_CERTIFICATE_BYTES  # which imports SciPy

    try:
        # A built-in method that runs as plain Python relies on integers that wrap around.
        with np.errstate(all="ignore"):
            kernels = certificate() if callable(certificate) else certificate
        text = json.dumps(kernels, separators=(",", ":"), allow_nan=False, default=_as_plain_value)
    except (Exception, SystemExit) as error:
        return unmade_proof(f"{type(error).__name__}: {error!s:.500}")
    if len(text) > MAX_CERTIFICATE_BYTES:
        return BoundProof(
            error=f"it has {len(text):,} bytes, and the limit is {MAX_CERTIFICATE_BYTES:,}"
        )
    return BoundProof(text.encode("ascii"))


def unmade_proof(cause: str) -> BoundProof:
    return BoundProof(error=f"it could not be made ({cause})")


def _as_plain_value(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a proof holds lists, dicts and whole numbers, and no {type(value).__name__}")
