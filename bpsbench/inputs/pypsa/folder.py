"""Which of a folder's files are PyPSA's, and whether the folder is one network."""

from contextlib import suppress
from pathlib import Path

from bpsbench.errors import InputError, unreadable
from bpsbench.inputs.tables.pypsa_columns import LINK_TABLES
from bpsbench.text.encodings import decode

BUSES = "buses.csv"
GENERATORS = "generators.csv"
LOADS = "loads.csv"
PERIODS = "investment_periods.csv"
TRANSFORMER_TYPES = "transformer_types.csv"
BRANCHES = ("lines.csv", "transformers.csv")
LINKS = tuple(f"{name}.csv" for name in LINK_TABLES)
_BYTES_WITH_HEADER = 20_000


def is_pypsa_folder(path: Path) -> bool:
    """Whether the folder is one network, and not several cases of which one is lines.csv."""
    if not any("bus0" in top_of(path / name) for name in BRANCHES + LINKS):
        return False
    if (path / BUSES).is_file():
        return True
    return all(file.name in BRANCHES + LINKS for file in visible_files(path))


def notes_on_a_lone_file(path: Path) -> list[str]:
    """Warns a user who gives one file of a network that another beside it holds branches too."""
    if path.name not in BRANCHES + LINKS or not is_pypsa_folder(path.parent):
        return []
    others = [name for name in BRANCHES if name != path.name and (path.parent / name).is_file()]
    return [
        f"{name} lies beside it, and was not read. Give the folder for both." for name in others
    ]


def visible_files(folder: Path) -> list[Path]:
    """The files that are not hidden. Excel keeps a ~$ file beside each open workbook."""
    return [file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$"))]


def top_of(file: Path) -> str:
    """A file's first lines, or an empty string if there is no such text file."""
    try:
        if file.is_file():
            with file.open("rb") as stream, suppress(InputError):
                return decode(stream.read(_BYTES_WITH_HEADER))[0]
    except OSError as error:  # to pass over such a file could leave out a part of the network
        raise unreadable(error, file) from None
    return ""
