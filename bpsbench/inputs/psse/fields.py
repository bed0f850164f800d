"""The leading fields of each kind of RAW record, by PSS/E's own names, for each version."""

Positions = dict[str, int]
"""The place of each field in its record, from 0."""

# The reader asks for a field by its latest name.
_LATEST_NAMES = {"RATEA": "RATE1", "RATA": "RATE1", "ST": "STAT"}
_TWELVE_RATINGS = " ".join(f"RATE{number}" for number in range(1, 13))


def _positions(names: str) -> Positions:
    return {_LATEST_NAMES.get(name, name): at for at, name in enumerate(names.split())}


HEADER = _positions("IC SBASE REV")

_VERSION_30 = {
    "bus": _positions("I NAME BASKV IDE"),
    "load": _positions("I ID STATUS AREA ZONE PL QL IP IQ YP YQ"),
    "generator": _positions("I ID"),
    "branch": _positions("I J CKT R X B RATEA RATEB RATEC GI BI GJ BJ ST"),
    "transformer": _positions("I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"),
    "winding": _positions("WINDV NOMV ANG RATA"),
}
_VERSION_31 = _VERSION_30 | {
    "fixed shunt": _positions("I ID STATUS GL BL"),
}
_VERSION_34 = _VERSION_31 | {
    "system-wide": _positions("KEYWORD"),
    "branch": _positions(f"I J CKT R X B NAME {_TWELVE_RATINGS} GI BI GJ BJ STAT"),
    "switching device": _positions(f"I J CKT X {_TWELVE_RATINGS} STAT"),
    "winding": _positions("WINDV NOMV ANG RATE1"),
}

# A version has a section only if its table has that kind of record.
FIELDS_BY_VERSION: dict[int, dict[str, Positions]] = {
    30: _VERSION_30,
    31: _VERSION_31,
    32: _VERSION_31,
    33: _VERSION_31,
    34: _VERSION_34,
    35: _VERSION_34,
}
