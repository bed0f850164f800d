"""The leading fields of each kind of record, by PSS/E's own names, for each version.

A field has its latest name in every version: RATE1 for RATEA, and STAT for ST and STATUS.
"""

Positions = dict[str, int]
"""The place of each field in its record, from 0."""

_TWELVE_RATINGS = " ".join(f"RATE{number}" for number in range(1, 13))
_DUMMY_BUSES = " ".join(f"DUM{number}" for number in range(1, 10))
_MACHINE = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_LOAD = "I ID STAT AREA ZONE PL QL IP IQ YP YQ"
_TRANSFORMER = "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"
_TAP_RANGE = "RMA RMI VMA VMI NTP TAB"


def _positions(names: str) -> Positions:
    return {name: at for at, name in enumerate(names.split())}


HEADER = _positions("IC SBASE REV")

# The records that each version adds or changes. Up to 27 a transformer is a branch with a RATIO.
_CHANGES_BY_VERSION = {
    23: {
        "bus": "I IDE PL QL GL BL IA VM VA NAME BASKV ZONE",
        "generator": f"I ID PG QG QT QB VS IREG {_MACHINE}",
        "branch": "I J CKT R X B RATE1 RATE2 RATE3 RATIO ANGLE GI BI GJ BJ STAT",
        "transformer adjustment": "I J CKT ICONT RMA RMI VMA VMI STEP TAB",
        "switched shunt": "I MODSW VSWHI VSWLO SWREM BINIT",
        "two-terminal DC": "NAME MDC",
        "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC",
        "multi-section line": f"I J ID {_DUMMY_BUSES}",
    },
    24: {
        "bus": "I NAME BASKV IDE GL BL",
        "load": _LOAD,
    },
    26: {"FACTS device": "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX"},
    28: {
        "branch": "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
        "transformer": _TRANSFORMER,
        "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
        "winding": f"WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT {_TAP_RANGE}",
    },
    29: {"VSC DC": "NAME MDC", "switched shunt": "I MODSW VSWHI VSWLO SWREM RMIDNT BINIT"},
    30: {"switched shunt": "I MODSW VSWHI VSWLO SWREM RMPCT RMIDNT BINIT"},
    31: {
        "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO",
        "generator": f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD WPF",
        "fixed shunt": "I ID STAT GL BL",
        "multi-section line": f"I J ID MET {_DUMMY_BUSES}",
    },
    32: {
        "switched shunt": "I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT",
        "induction machine": "I ID STAT",
        "GNE device": "NAME MODEL NTERM BUS1",
        "GNE status": "STAT OWNER NMETR",
    },
    34: {
        "load": f"{_LOAD} OWNER SCALE INTRPT DGENP DGENQ DGENF",
        "transformer": f"{_TRANSFORMER} {_OWNERS} VECGRP ZCOD",
        "winding": f"WINDV NOMV ANG {_TWELVE_RATINGS} COD CONT {_TAP_RANGE}",
        "branch": f"I J CKT R X B NAME {_TWELVE_RATINGS} GI BI GJ BJ STAT",
        "switching device": f"I J CKT X {_TWELVE_RATINGS} STAT",
        "substation": "IS NAME",
        "node": "NI NAME I STAT",
        "node switch": "NI NJ CKT NAME TYPE STAT",
        "one-bus terminal": "I NI TYPE CKT",
        "two-bus terminal": "I NI TYPE J CKT",
        "three-bus terminal": "I NI TYPE J K CKT",
    },
    35: {
        "generator": f"I ID PG QG QT QB VS IREG NREG {_MACHINE} BASLOD {_OWNERS} WMOD WPF",
        "winding": f"WINDV NOMV ANG {_TWELVE_RATINGS} COD CONT NOD {_TAP_RANGE}",
        "switched shunt": "I ID MODSW ADJM STAT VSWHI VSWLO SWREM NREG RMPCT RMIDNT BINIT",
    },
    36: {
        "rating set": f"NAME DESCRIPTION {_TWELVE_RATINGS}",
        "switching device": "I J CKT X RSETNAM STAT",
    },
}


def _fields_of(version: int) -> dict[str, Positions]:
    so_far = (changes for since, changes in _CHANGES_BY_VERSION.items() if since <= version)
    return {kind: _positions(names) for changes in so_far for kind, names in changes.items()}


_LATEST_VERSION = max(_CHANGES_BY_VERSION)
FIELDS_BY_VERSION = {version: _fields_of(version) for version in range(23, _LATEST_VERSION + 1)}
LATEST_FIELDS = FIELDS_BY_VERSION[_LATEST_VERSION]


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
