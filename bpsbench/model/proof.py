"""A method's proof of its bound, on its way to the checker."""

from typing import NamedTuple

NO_KERNELS = b"[]"
"""The proof that relies on the exact reductions alone."""


class Proof(NamedTuple):
    """It has not been checked. As JSON, it can leave the method's process and carries no code."""

    kernels_json: bytes = NO_KERNELS
    fault: str = ""
    """Why it could not be made, as a clause."""
