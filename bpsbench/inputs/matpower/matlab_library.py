"""The operators, functions and MATPOWER column names that a case file may use."""

import math
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any

import numpy as np

from bpsbench.model.arrays import FloatArray
from bpsbench.model.matpower_columns import (
    BranchColumn,
    BusColumn,
    BusType,
    CostColumn,
    CostModel,
    GenColumn,
)

OPERATORS: dict[str, Callable[[FloatArray, FloatArray], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def _find(values: FloatArray) -> FloatArray:
    found = np.flatnonzero(values.ravel(order="F")).astype(np.float64) + 1
    return found[np.newaxis] if len(values) == 1 else found[:, np.newaxis]


FUNCTIONS_OF_ONE: dict[str, Callable[[FloatArray], Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "floor": np.floor,
    "ceil": np.ceil,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "isempty": lambda values: values.size == 0,
    "length": lambda values: max(values.shape) if values.size else 0,
    "numel": np.size,
    "size": np.shape,
    "find": _find,
}

CONSTANTS: dict[str, float] = {
    "pi": math.pi,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "true": True,
    "false": False,
    "nargin": 0,  # MATPOWER's loadcase gives a case file no arguments
}


def _in_matlab(columns: type[IntEnum], codes: Iterable[IntEnum] = ()) -> dict[str, int]:
    """The codes, and then the columns counted from 1."""
    numbers = {code.name: code.value for code in codes}
    return numbers | {column.name: column.value + 1 for column in columns}


# What each of MATPOWER's functions returns, in order.
COLUMN_NAMES: dict[str, dict[str, int]] = {
    "idx_bus": _in_matlab(BusColumn, BusType),
    "idx_brch": _in_matlab(BranchColumn),
    "idx_gen": _in_matlab(GenColumn),
    "idx_cost": _in_matlab(CostColumn, CostModel),
}

CALLS_THAT_CHANGE_NO_VARIABLE = {
    *("clc", "disp", "display", "echo", "format", "fprintf", "more", "printf", "puts", "sprintf"),
    *("assert", "narginchk", "nargoutchk", "validateattributes", "warning"),
    *("addpath", "pause", "rng", "tic", "toc", "who", "whos"),
    *("csvwrite", "dlmwrite", "fclose", "save", "savecase", "writematrix", "xlswrite"),
    *("axis", "bar", "clf", "close", "drawnow", "figure", "gplot", "grid", "hold", "legend"),
    *("plot", "scatter", "spy", "subplot", "text", "title", "xlabel", "ylabel"),
    *("case_info", "printpf", "rundcopf", "rundcpf", "runopf", "runpf"),
    *("arrayfun", "cellfun", "structfun", "break", "continue"),
}
CALLS_THAT_SET_VARIABLES = {
    *("assignin", "eval", "evalc", "evalin", "run", "source"),
    *("builtin", "feval", "str2func"),  # these can call any of the others
}
CALLS_THAT_SET_THE_CALLERS_VARIABLES = {"assignin", "evalin"}

KNOWN_NAMES = {
    *FUNCTIONS_OF_ONE,
    *CONSTANTS,
    *COLUMN_NAMES,
    *("define_constants", "disp", "end", "fprintf", "ones", "return", "struct", "zeros"),
}
"""None of these runs code that the file or its author has written."""
