"""The inverse-time curves of overcurrent relays, from IEC 60255 and IEEE C37.112."""

from typing import NamedTuple


class Curve(NamedTuple):
    """At M times its pickup, a relay trips after ``tms * (a_s / (M**exponent - 1) + b_s)``."""

    name: str
    title: str
    a_s: float
    b_s: float
    exponent: float


# The constants are as ABB's REX610 Technical Manual lists them, under "Standard inverse-time
# characteristics". A relay's curve is given by its index here.
CURVES = (
    Curve("IEC-SI", "IEC standard inverse", 0.14, 0, 0.02),
    Curve("IEC-VI", "IEC very inverse", 13.5, 0, 1),
    Curve("IEC-EI", "IEC extremely inverse", 80, 0, 2),
    Curve("IEC-LTI", "IEC long time inverse", 120, 0, 1),
    Curve("IEEE-MI", "IEEE moderately inverse", 0.0515, 0.114, 0.02),
    Curve("IEEE-VI", "IEEE very inverse", 19.61, 0.491, 2),
    Curve("IEEE-EI", "IEEE extremely inverse", 28.2, 0.1217, 2),
)
DEFAULT_CURVE = 0
