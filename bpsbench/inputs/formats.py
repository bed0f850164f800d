"""Recognises a grid's format, by content first and then by extension, and reads it."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs import limits
from bpsbench.inputs.decoding import read_bytes
from bpsbench.inputs.foreign_formats import (
    foreign_top,
    naming_foreign_formats,
    refuse_by_first_bytes,
)
from bpsbench.inputs.ieee_cdf import read_cdf
from bpsbench.inputs.matpower import case_struct
from bpsbench.inputs.matpower.mat_file import SAVE_AS_V7, read_mat
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.excel_file import is_pandapower_workbook, read_pandapower_workbook
from bpsbench.inputs.pandapower.json_file import read_pandapower_json
from bpsbench.inputs.psse.raw import looks_like_raw, read_raw
from bpsbench.inputs.psse.rawx import is_rawx, read_rawx
from bpsbench.inputs.pypsa.folder import is_pypsa_folder, notes_on_a_lone_file
from bpsbench.inputs.pypsa.reading import read_pypsa_folder
from bpsbench.inputs.tables.branch_list import branch_sheet, read_branch_list
from bpsbench.inputs.tables.branch_workbook import read_branch_workbook
from bpsbench.inputs.tables.named_columns import NamedColumns
from bpsbench.inputs.tables.workbook import is_workbook, read_rows
from bpsbench.model.case import Case
from bpsbench.model.problems import Parallel
from bpsbench.text.encodings import decode

GRID_SUFFIXES = (".m", ".mat", ".raw", ".rawx", ".cdf", ".txt", ".json", ".csv", ".tsv", ".xlsx")

_SNIFFED_CHARACTERS = 200_000
_MATLAB_MARKS = (b"MATLAB 5.0", b"MATLAB 7.3", b"# Created by Octave", b"Octave-1-", b"\x89HDF")
_SIGNS_OF_FORMAT = {
    ".json": r"\A\s*+\{",
    ".cdf": r"(?i)^[ \t]*+BUS DATA FOLLOWS",
    ".m": r"^[ \t]*+(?:function\b[^\n=]{1,200}=|(?:\w++\.)?(?:bus|baseMVA)[ \t]*+=)",
}
_TEXT_READERS: dict[str, Callable[[str, bool], Network]] = {
    ".json": read_pandapower_json,
    ".cdf": read_cdf,
    ".raw": read_raw,
    ".rawx": read_rawx,
}


def read_grid(path: Path, parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    """Reads a case from a file, or from the folder of a PyPSA network."""
    if path.is_dir():
        return _read_folder(path, parallel, named, ties)
    with errors_naming(path):
        case = _read_file(path, parallel, named, ties)
    notes = (*case.notes, *notes_on_a_lone_file(path))
    return replace(case, name=path.name, file=path.absolute(), notes=notes)


def without_columns(case: Case, named: NamedColumns) -> Case:
    """Notes that ``--columns`` was not used. It is no error: a study may also hold tables."""
    if not named:
        return case
    note = "--columns was not used: this case is no list of branches."
    return replace(case, notes=(*case.notes, note))


def _read_folder(path: Path, parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    if not is_pypsa_folder(path):
        remedy = "Give a file. Only `run` takes a folder of cases."
        raise InputError("this is a folder, and no PyPSA network", remedy, file=path)
    network = read_pypsa_folder(path, named, ties)
    with errors_naming(path):
        case, _ = network.to_case(parallel)
    return replace(case, name=path.resolve().name, file=path.absolute())


def _read_file(path: Path, parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    content, suffix = read_bytes(path), path.suffix.lower()
    refuse_by_first_bytes(content)
    top = foreign_top(content)
    with naming_foreign_formats(top, suffix):
        if is_workbook(content):
            return _read_workbook(content, parallel, named, ties)
        if content.startswith(_MATLAB_MARKS) or (suffix == ".mat" and b"\0\0\0" in content[:200]):
            case = case_struct.read_variables(read_mat(content), parallel, ties)
            return without_columns(case, named)
        text, notes = decode(content)
    del content  # frees the memory of a large file
    if not text or text.isspace():
        raise InputError("the file is empty", "Check that it was saved or copied in full.")
    if kind := _kind_by_content(text[:_SNIFFED_CHARACTERS], suffix):
        case = _read_text(text, kind, path.stem, parallel, named, ties)
    else:
        with naming_foreign_formats(top, suffix):
            case = _read_text(text, suffix, path.stem, parallel, named, ties)
    return replace(case, notes=(*notes, *case.notes))


def _read_workbook(content: bytes, parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    rows_by_sheet = read_rows(content, only=(), most_rows=limits.MAX_GRID_WORKBOOK_ROWS)
    if is_pandapower_workbook(rows_by_sheet):
        network = read_pandapower_workbook(rows_by_sheet, ties)
        return without_columns(network.to_case(parallel)[0], named)
    return read_branch_workbook(rows_by_sheet, named, ties).to_case(parallel)[0]


def _kind_by_content(top: str, suffix: str) -> str | None:
    """The usual extension of the format in which the text is written, if that is plain."""
    for kind, sign in _SIGNS_OF_FORMAT.items():
        if re.search(sign, top, re.MULTILINE):
            return ".rawx" if kind == ".json" and (is_rawx(top) or suffix == ".rawx") else kind
    return ".raw" if looks_like_raw(top) else None


def _read_text(
    text: str, kind: str, name: str, parallel: Parallel, named: NamedColumns, ties: bool
) -> Case:
    if kind == ".m":
        return without_columns(case_struct.read_m(text, parallel, ties), named)
    if kind == ".mat":
        raise InputError("this kind of .mat file cannot be read", SAVE_AS_V7)
    if kind in _TEXT_READERS:
        return without_columns(_TEXT_READERS[kind](text, ties).to_case(parallel)[0], named)
    return read_branch_list(branch_sheet(text, named, name), named, ties).to_case(parallel)[0]
