"""Files of other programs that are not read, each with the export to use instead."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from bpsbench.errors import InputError

_SAVE_AS_RAW = "save the case as a PSS/E RAW file"


class _Format(NamedTuple):
    description: str
    remedy: str
    suffixes: tuple[str, ...] = ()
    sign: str = ""
    """A pattern that the top of such a file shows, whatever its name."""


_FORMATS = [
    _Format(
        "a CIM or CGMES model",
        "Import it into a grid program and export PSS/E RAW. "
        "Or convert it with pandapower's from_cim, and save that with to_json.",
        (".rdf", ".cim"),
        r"\A\s*+<(?s:.*?)(?:iec\.ch/TC57|cim\.ucaiug\.io|xmlns:cim=)",
    ),
    _Format(
        "a PowerWorld file",
        f"In Simulator, {_SAVE_AS_RAW}. Or save its table of branches as CSV.",
        (".pwb", ".aux", ".pwd", ".pwp"),
        r"(?i)^[ \t]*+(?:DATA\b[ \w]*+\(\s*+\w+\s*+,\s*+\["
        r"|(?:Bus|Branch)[ \t]*+\([^(){}]++\)\s*+\{)",
    ),
    _Format(
        "a PSLF file",
        f"In PSLF, {_SAVE_AS_RAW}.",
        (".epc", ".dyd"),
        r"(?i)^(?:(?:bus|branch) data[ \t]*+\[[ \t]*+\d|solution parameters[ \t]*+$)",
    ),
    _Format("a binary PSS/E file", f"In PSS/E, {_SAVE_AS_RAW}.", sign=r"\AFuP_pHyS"),
    _Format("a binary case of PSS/E or PSLF", f"In that program, {_SAVE_AS_RAW}.", (".sav",)),
    _Format(
        "an ASPEN OneLiner file",
        "In OneLiner, export the network in the PSS/E RAW format.",
        (".olr", ".olx", ".dxt"),
        r"<ASPENOLXDB|\A\s*+\[ONELINER",
    ),
    _Format(
        "a PowerFactory file",
        "In PowerFactory, export the grid as PSS/E RAW.",
        (".pfd", ".dgs"),
        r"^\$\$(?:General|ElmTerm);",
    ),
    _Format(
        "an OpenDSS script",
        "List its lines and transformers in a CSV file, under the header from,to. "
        "Give each bus without its phases, as 650 for 650.1.2.3.",
        (".dss",),
        r"(?i)^[ \t]*+new[ \t]++(?:object[ \t]*+=[ \t]*+)?[\"']?(?:circuit|line|transformer)\.",
    ),
    _Format(
        "a netCDF or HDF5 file",
        "If it is a PyPSA network, save it with export_to_csv_folder, and give that folder.",
        (".nc", ".h5"),
    ),
    _Format("an OpenDocument spreadsheet", "Save it as .xlsx or CSV.", (".ods",)),
]
_REFUSED_STARTS = {
    b"\xd0\xcf\x11\xe0": ("this is an .xls or encrypted workbook", "Save it as .xlsx or CSV."),
    b"\x1f\x8b": ("this file is compressed", "Unpack it first."),
    b"\x80\x02": ("this is a pickle, which is never loaded", "Save it with pandapower.to_json."),
}
_SNIFFED_BYTES = 20_000
_MOST_MEMBERS_SNIFFED = 20


def refuse_by_first_bytes(content: bytes) -> None:
    for start, (cause, remedy) in _REFUSED_STARTS.items():
        if content.startswith(start):
            raise InputError(cause, remedy)


def foreign_top(content: bytes) -> str:
    """The start of a file as text. For a zip file, it is the start of an XML file inside."""
    # A damaged zip file may raise an error of any type, and is then simply not recognised.
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            for name in archive.namelist()[:_MOST_MEMBERS_SNIFFED]:
                if name.lower().endswith((".xml", ".rdf")):
                    with archive.open(name) as member:
                        return _as_text(member.read(_SNIFFED_BYTES))
    return _as_text(content[:_SNIFFED_BYTES])


@contextmanager
def naming_foreign_formats(top: str, suffix: str) -> Iterator[None]:
    """If a reader fails on another program's file, names that program in place of the error."""
    try:
        yield
    except InputError:
        shown = [one for one in _FORMATS if one.sign and re.search(one.sign, top, re.MULTILINE)]
        known = shown or [one for one in _FORMATS if suffix in one.suffixes]
        if not known:
            raise
        cause = f"this is {known[0].description}, which bpsbench does not read"
        raise InputError(cause, known[0].remedy) from None


def _as_text(content: bytes) -> str:
    """The signs are all ASCII, so this will do for any encoding."""
    return content.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
