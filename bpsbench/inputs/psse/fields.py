"""The leading fields of each kind of record, by PSS/E's own names, for each version."""

Positions = dict[str, int]
"""The place of each field in its record, from 0."""

# The reader asks for a field by its latest name.
_LATEST_NAMES = {"RATEA": "RATE1", "RATA": "RATE1", "ST": "STAT", "STATUS": "STAT", "N": "NAME"}
_TWELVE_RATINGS = " ".join(f"RATE{number}" for number in range(1, 13))
_DUMMY_BUSES = " ".join(f"DUM{number}" for number in range(1, 10))
_FACTS_SETTINGS = "I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX"
_MACHINE = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT"


def _positions(names: str) -> Positions:
    return {_LATEST_NAMES.get(name, name): at for at, name in enumerate(names.split())}


HEADER = _positions("IC SBASE REV")

# Up to version 27 a transformer is a branch with a RATIO.
_VERSION_23 = {
    "bus": _positions("I IDE PL QL GL BL IA VM VA NAME BASKV ZONE"),
    "generator": _positions(f"I ID PG QG QT QB VS IREG {_MACHINE}"),
    "branch": _positions("I J CKT R X B RATEA RATEB RATEC RATIO ANGLE GI BI GJ BJ ST"),
    "transformer adjustment": _positions("I J CKT ICONT"),
    "two-terminal DC": _positions("N MDC"),
    "multi-terminal DC": _positions("N NCONV NDCBS NDCLN MDC"),
    "converter": _positions("IBUS"),
    "multi-section line": _positions(f"I J ID {_DUMMY_BUSES}"),
}
_VERSION_24 = _VERSION_23 | {
    "bus": _positions("I NAME BASKV IDE"),
    "load": _positions("I ID STATUS AREA ZONE PL QL IP IQ YP YQ"),
}
_VERSION_26 = _VERSION_24 | {
    "FACTS device": _positions(f"N {_FACTS_SETTINGS}"),
}
_VERSION_28 = _VERSION_26 | {
    "branch": _positions("I J CKT R X B RATEA RATEB RATEC GI BI GJ BJ ST"),
    "transformer": _positions("I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"),
    "impedances": _positions("R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1"),
    "winding": _positions("WINDV NOMV ANG RATA"),
}
_VERSION_29 = _VERSION_28 | {
    "VSC DC": _positions("NAME MDC"),
}
_VERSION_31 = _VERSION_29 | {
    "fixed shunt": _positions("I ID STATUS GL BL"),
    "two-terminal DC": _positions("NAME MDC"),
    "multi-terminal DC": _positions("NAME NCONV NDCBS NDCLN MDC"),
    "multi-section line": _positions(f"I J ID MET {_DUMMY_BUSES}"),
    "FACTS device": _positions(f"NAME {_FACTS_SETTINGS}"),
}
_VERSION_32 = _VERSION_31 | {
    "GNE device": _positions("NAME MODEL NTERM BUS1"),
    "GNE status": _positions("STATUS OWNER NMETR"),
}
_VERSION_34 = _VERSION_32 | {
    "branch": _positions(f"I J CKT R X B NAME {_TWELVE_RATINGS} GI BI GJ BJ STAT"),
    "switching device": _positions(f"I J CKT X {_TWELVE_RATINGS} STAT"),
    "winding": _positions("WINDV NOMV ANG RATE1"),
    "substation": _positions("IS NAME"),
    "node": _positions("NI NAME I STATUS"),
    "node switch": _positions("NI NJ CKT NAME TYPE STATUS"),
    "one-bus terminal": _positions("I NI TYPE CKT"),
    "two-bus terminal": _positions("I NI TYPE J CKT"),
    "three-bus terminal": _positions("I NI TYPE J K CKT"),
}
_VERSION_35 = _VERSION_34 | {
    "generator": _positions(f"I ID PG QG QT QB VS IREG NREG {_MACHINE}"),
}
_VERSION_36 = _VERSION_35 | {
    "rating set": _positions(f"NAME DESCRIPTION {_TWELVE_RATINGS}"),
    "switching device": _positions("I J CKT X RSETNAM STAT"),
}

FIELDS_BY_VERSION: dict[int, dict[str, Positions]] = {
    23: _VERSION_23,
    24: _VERSION_24,
    25: _VERSION_24,
    26: _VERSION_26,
    27: _VERSION_26,
    28: _VERSION_28,
    29: _VERSION_29,
    30: _VERSION_29,
    31: _VERSION_31,
    32: _VERSION_32,
    33: _VERSION_32,
    34: _VERSION_34,
    35: _VERSION_35,
    36: _VERSION_36,
}
LATEST_FIELDS = _VERSION_36


def sections_before_branches(version: int) -> tuple[str, ...]:
    """The sections between the buses and the branches, in order."""
    if version >= 36:
        return ("load", "fixed shunt", "voltage droop", "generator", "rating set")
    if version >= 31:
        return ("load", "fixed shunt", "generator")
    return ("load", "generator") if version >= 24 else ("generator",)


def sections_after_transformers(version: int) -> tuple[str, ...]:
    """The later sections in order. A file of an early version lacks the last few."""
    order = ["area", "two-terminal DC"]
    if version >= 29:
        order.append("VSC DC")
    if version <= 30:
        order.append("switched shunt")
    order += ["impedance correction", "multi-terminal DC", "multi-section line"]
    order += ["zone", "inter-area transfer", "owner", "FACTS device"]
    if version >= 31:
        order += ["switched shunt", "GNE device", "induction machine"]
    if version >= 36:
        order += ["load type", "interface", "interface element"]
    if version >= 34:
        order.append("substation")
    return tuple(order)
