"""The curves of overcurrent relays: IEC 60255, IEEE C37.112, the US curves and definite time."""

from typing import NamedTuple


class Curve(NamedTuple):
    """At M times its pickup, a relay trips after ``tms * (a_s / (M**exponent - 1) + b_s)``."""

    name: str
    title: str
    a_s: float
    b_s: float
    exponent: float

    @property
    def is_inverse(self) -> bool:
        return self.a_s > 0

    @property
    def has_ieee_dial(self) -> bool:
        """An IEEE or US relay's dial runs up to about 15, and an IEC relay's to about 1."""
        return self.name.startswith(("IEEE", "US"))


# The IEC and IEEE constants are as ABB's REX610 Technical Manual lists them, under "Standard
# inverse-time characteristics". The US ones are from table 4.17 of the SEL-751 Instruction Manual,
# date code 20170927. A relay's curve is given by its index here.
CURVES = (
    Curve("IEC-SI", "IEC standard inverse", 0.14, 0, 0.02),
    Curve("IEC-VI", "IEC very inverse", 13.5, 0, 1),
    Curve("IEC-EI", "IEC extremely inverse", 80, 0, 2),
    Curve("IEC-LTI", "IEC long time inverse", 120, 0, 1),
    Curve("IEEE-MI", "IEEE moderately inverse", 0.0515, 0.114, 0.02),
    Curve("IEEE-VI", "IEEE very inverse", 19.61, 0.491, 2),
    Curve("IEEE-EI", "IEEE extremely inverse", 28.2, 0.1217, 2),
    Curve("US-U1", "US moderately inverse", 0.0104, 0.0226, 0.02),
    Curve("US-U2", "US inverse", 5.95, 0.180, 2),
    Curve("US-U3", "US very inverse", 3.88, 0.0963, 2),
    Curve("US-U4", "US extremely inverse", 5.67, 0.0352, 2),
    Curve("US-U5", "US short time inverse", 0.00342, 0.00262, 0.02),
    Curve("DT", "definite time", 0, 1, 1),  # so its dial is its delay in seconds
)
DEFAULT_CURVE = 0
