"""How much work a step does at a time."""

LONGEST_TURN_WORK = 4_000_000
"""About 40 ms. Longer turns waste less on changing over, but overshoot a time limit by more."""


def doublings(number: int, most: int) -> int:
    """0, 1, 0, 2, 0, 1, 0, 3... for the numbers from 1 on, up to ``most``.

    Each comes half as often as the last, so that quick and thorough tries get about the same time.
    """
    lowest_bit = number & -number
    return (lowest_bit.bit_length() - 1) % (most + 1)
