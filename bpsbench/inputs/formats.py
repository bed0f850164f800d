"""Recognises a grid file's format, by content first and then by extension, and reads it."""

import re
from dataclasses import replace
from pathlib import Path

from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs.decoding import decode, read_bytes
from bpsbench.inputs.ieee_cdf import read_cdf
from bpsbench.inputs.matpower import case_struct
from bpsbench.inputs.matpower.mat_file import SAVE_AS_V7, read_mat
from bpsbench.inputs.pandapower.net import read_pandapower_json
from bpsbench.inputs.psse.raw import read_raw
from bpsbench.inputs.tables.branch_list import read_branch_list
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.workbook import is_workbook, only_sheet, read_workbook
from bpsbench.model.case import Case
from bpsbench.model.problems import Parallel

GRID_SUFFIXES = (".m", ".mat", ".raw", ".cdf", ".txt", ".json", ".csv", ".tsv", ".xlsx")

_SNIFFED_CHARACTERS = 200_000
_OTHER_BINARY_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("this is an .xls or encrypted workbook", "Save it as .xlsx or CSV."),
    b"\x1f\x8b": ("this file is compressed", "Unpack it first."),
    b"\x80\x02": ("this is a pickle, which is never loaded", "Save it with pandapower.to_json."),
}
_MATLAB_MARKS = (b"MATLAB 5.0", b"MATLAB 7.3", b"# Created by Octave", b"Octave-1-", b"\x89HDF")
_SIGNS_OF_FORMAT = {
    ".json": r"\A\s*+\{",
    ".cdf": r"(?i)^[ \t]*+BUS DATA FOLLOWS",
    ".m": r"^[ \t]*+(?:function\b[^\n=]{1,200}=|(?:\w++\.)?(?:bus|baseMVA)[ \t]*+=)",
    # The change code and base MVA; then a version, a comment, or later the 0 that ends a section.
    ".raw": r"\A(?:[ \t]*+(?:@!.*+)?\n)*+[ \t]*+[01][ \t,]++[\d.]++"
    r"(?:[ \t,]++[23]\d\b|[ \t]*+/|(?s:.*?)^[ \t]*+0[ \t]*+(?:/|$))",
}


def read_grid_file(path: Path, parallel: Parallel) -> Case:
    with errors_naming(path):
        case = _read(read_bytes(path), path.suffix.lower(), parallel)
    return replace(case, name=path.name, file=path.absolute())


def _read(content: bytes, suffix: str, parallel: Parallel) -> Case:
    for mark, (cause, remedy) in _OTHER_BINARY_FORMATS.items():
        if content.startswith(mark):
            raise InputError(cause, remedy)
    if is_workbook(content):
        return read_branch_list(only_sheet(read_workbook(content))).to_case(parallel)[0]
    if content.startswith(_MATLAB_MARKS) or (suffix == ".mat" and b"\0\0\0" in content[:200]):
        return case_struct.read_variables(read_mat(content), parallel)
    text, notes = decode(content)
    del content  # frees the memory of a large file
    if not text or text.isspace():
        raise InputError("the file is empty", "Check that it was saved or copied in full.")
    top = text[:_SNIFFED_CHARACTERS]
    signs = (kind for kind, sign in _SIGNS_OF_FORMAT.items() if re.search(sign, top, re.MULTILINE))
    kind = next(signs, suffix)
    if kind == ".m":
        case = case_struct.read_m(text, parallel)
    elif kind == ".mat":
        raise InputError("this kind of .mat file cannot be read", SAVE_AS_V7)
    else:
        readers = {".json": read_pandapower_json, ".cdf": read_cdf, ".raw": read_raw}
        network = readers[kind](text) if kind in readers else read_branch_list(read_delimited(text))
        case = network.to_case(parallel)[0]
    return replace(case, notes=(*notes, *case.notes))
