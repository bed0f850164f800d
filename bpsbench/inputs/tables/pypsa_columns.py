"""The columns to which PyPSA gives a meaning of its own, in a folder, a lone file or a workbook."""

import re
from collections.abc import Mapping, Sequence

from bpsbench.errors import InputError
from bpsbench.inputs.network import Branches, Network
from bpsbench.inputs.tables.cell_values import number_in
from bpsbench.inputs.tables.headings import spelling
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.text.wording import counted, first_few

# The flow in each of these is set by a controller. Older versions of PyPSA had the last two.
LINK_TABLES = ("links", "processes", "converters", "transport_links")

_HEADINGS_OF_LINKS = {"pnom", "pnomextendable", "pminpu", "pmaxpu", "efficiency"}
# In PyPSA's transformer_types.csv, each standard type is named by its s_nom: 160 MVA 380/110 kV.
_STANDARD_TRANSFORMER = re.compile(r"([0-9]+(?:\.[0-9]+)?) MVA [0-9./]+ kV")


def texts_under(sheet: Sheet, heading: str) -> list[str]:
    """PyPSA leaves out a column in which every cell has the default."""
    if heading not in sheet.header:
        return [""] * len(sheet.cells)
    return sheet.texts_at(sheet.header.index(heading))


def link_rows(sheet: Sheet) -> set[int]:
    """The rows that are PyPSA's links, by the table's name or headings.

    A table may hold lines too, as that of ``n.branches()`` does. Only they have an s_nom or an x.
    """
    name, headings = sheet.name.casefold(), set(map(spelling, sheet.header))
    has_links = name in LINK_TABLES or bool(headings & _HEADINGS_OF_LINKS)
    if "bus0" not in headings or not has_links or name in ("lines", "transformers"):
        return set()
    line_data = zip(texts_under(sheet, "s_nom"), texts_under(sheet, "x"), strict=True)
    return {row for row, cells in enumerate(line_data) if not any(cells)}


def note_links(network: Network, names: Sequence[str], place: str = "") -> None:
    if names:
        network.notes.append(
            f"Left out {counted(len(names), 'link')}{place} ({first_few(names)}): "
            "DC lines and converters join nothing."
        )


def apply_transformer_types(
    sheet: Sheet, branches: Branches, own_types_mva: Mapping[str, float]
) -> list[str]:
    """As in PyPSA, a transformer's type overrides its s_nom. Returns a notice of unknown types."""
    if "rating" in sheet.columns and sheet.heading(sheet.columns["rating"]) != "s_nom":
        return []  # a rating that is not PyPSA's was put there on purpose
    types = texts_under(sheet, "type")
    names = list(filter(None, dict.fromkeys(types)))
    standard = filter(None, map(_STANDARD_TRANSFORMER.fullmatch, names))
    mva_of_type = {found[0]: float(found[1]) for found in standard} | dict(own_types_mva)
    if mva_of_type.keys().isdisjoint(names):
        return []  # the column is then named among those that are not used
    sheet.columns["type"] = sheet.header.index("type")
    branches.rating_mva = list(map(mva_of_type.get, types, branches.rating_mva))
    unknown = [repr(name) for name in names if name not in mva_of_type]
    return [f"Found no rating for the type {first_few(unknown)}."] if unknown else []


def apply_usable_share(sheet: Sheet, branches: Branches, decimal_mark: str) -> None:
    """s_max_pu is the share of s_nom that may be used."""
    if "s_max_pu" not in sheet.header:
        return

    def share_in(text: str) -> float:
        share = number_in(text, decimal_mark) if text else 1.0
        if share is None:
            raise InputError(f"s_max_pu is {text!r}, not a number", "Correct it.")
        return share

    sheet.columns["share"] = sheet.header.index("s_max_pu")
    shares = zip(branches.rating_mva, sheet.values(sheet.texts("share"), share_in), strict=True)
    branches.rating_mva = [rating_mva * share for rating_mva, share in shares]
