"""Random numbers for compiled code. The state is an array of one unsigned number."""

import numpy as np
from numpy.typing import NDArray

from ._compiled import in_place_step


@in_place_step
def below(random: NDArray[np.uint64], limit: int) -> int:
    """A random number from 0 to ``limit - 1``.

    It is a linear congruential generator with Knuth's constants, so that a seed means the same on
    any machine. Its highest 31 bits are the most random, and are scaled to the limit.
    """
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(random[0] >> np.uint64(33)) * limit) >> 31  # type: ignore[return-value]
