"""What it costs to refuse a file that is just past a limit, under a cap on memory and time."""

import io
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

from bpsbench.display.tables import Table, plain_table
from bpsbench.inputs import limits
from bpsbench.inputs.catalogue import catalogue_path
from bpsbench.text.wording import three_figures
from tests.grid_files import as_workbook

_CAP_MB = 1500
_CAP_S = 30
_MEASURE = f"""
import contextlib, sys, time
from bpsbench import InputError, load_case
from bpsbench.processes import peak_resident_mb
with contextlib.suppress(ImportError, ValueError):  # not every system can cap memory
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, ({_CAP_MB}_000_000,) * 2)
start_s, outcome = time.process_time(), "read"
try:
    load_case(sys.argv[1])
except InputError as error:
    outcome = error.cause.removesuffix(", which is the limit")
print(time.process_time() - start_s, peak_resident_mb(), outcome)
"""
_BUSES = range(1, limits.MAX_BUSES + 3)
_CIRCUIT_COUNT = limits.MAX_CIRCUITS * 21 // 20
_RAW_HEAD = "0, 100.0, 33\n\n\n"
_M_HEAD = "function mpc = own\nmpc.bus = [\n"
_JSON_BUS = '{"line": {}, "bus": {"columns": ["vn_kv", "in_service"], "index": ['

Writer = Callable[[Path], object]


def _text(*parts: str | Callable[[], Iterable[str]]) -> Writer:
    def write(path: Path) -> None:
        with path.open("w") as file:
            for part in parts:
                file.writelines([part] if isinstance(part, str) else part())

    return write


def _many(line: str, count: int = _CIRCUIT_COUNT) -> Callable[[], Iterable[str]]:
    return lambda: repeat(line, count)


def _each_bus(line: str) -> Callable[[], Iterable[str]]:
    return lambda: map(line.format, _BUSES)


def _workbook(row: bytes, row_count: int, last_row: bytes = b"") -> Writer:
    def write(path: Path) -> None:
        small = zipfile.ZipFile(io.BytesIO(as_workbook({"Lines": [("from", "to")]})))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in small.namelist():
                head, end, tail = small.read(name).partition(b"</sheetData>")
                rows = chain(repeat(row, row_count), [last_row]) if end else ()
                with archive.open(name, "w") as member:
                    member.writelines(chain([head], rows, [end, tail]))

    return write


def _too_long(path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)


_ROW = b"<row><c><v>1</v></c><c><v>2</v></c></row>"
_FILES: dict[str, Writer] = {
    "circuits.csv": _text("from,to\n", _many("1,2\n")),
    "buses.csv": _text("from,to\n", lambda: (f"{bus},{bus + 1}\n" for bus in _BUSES[::2])),
    "counts.csv": _text("from,to,parallel\n", _many("1,2,100\n", _CIRCUIT_COUNT // 100)),
    "rows.xlsx": _workbook(_ROW, limits.MAX_SHEET_ROWS),
    "columns.xlsx": _workbook(_ROW, 999_998, b'<row><c r="ALM1000000"><v>1</v></c></row>'),
    "unpacked.xlsx": _workbook(b" " * 1_000_000, limits.MAX_UNPACKED_BYTES // 1_000_000),
    "buses.raw": _text(_RAW_HEAD, _each_bus("{},'B',110,1\n"), "0\nQ\n"),
    "circuits.raw": _text(
        f"{_RAW_HEAD}1,'A',110,1\n2,'B',110,1\n0\n0\n0\n0\n", _many("1,2,'1',0,0.1\n"), "0\nQ\n"
    ),
    "buses.m": _text(_M_HEAD, _each_bus("{} 1 0 0;\n"), "];\nmpc.branch = [];\n"),
    "circuits.m": _text(
        f"{_M_HEAD}1 1 0 0;\n2 1 0 0];\nmpc.branch = [\n", _many("1 2 0 1 0 0 0 0 0 0 1\n"), "];\n"
    ),
    "buses.json": _text(
        _JSON_BUS, _each_bus("{},"), '0], "data": [', _many("[1,true],", len(_BUSES)), "[1,true]]}}"
    ),
    "nesting.json": _text('{"bus":', _many("[" * 1_000_000, 100)),
    "bytes.csv": _too_long,
}


def refusals() -> Iterator[Table]:
    largest_case = _measured(catalogue_path("case_SyntheticUSA"))
    rows = [_row("case_SyntheticUSA.m", largest_case, largest_case)]
    for name, write in _FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, name))
            rows.append(_row(name, _measured(Path(folder, name)), largest_case))
    header = ["file", "outcome", "file MB", "CPU s", "peak MB", "time / first row's"]
    note = f"Each in a process of its own, with at most {_CAP_MB:,} MB of data and {_CAP_S} s."
    yield plain_table("Refusing a file that is past a limit", header, rows, [note], (0, 1))


Measured = tuple[str, list[float]]
"""The outcome; then the file's MB and, unless a cap was met, the CPU seconds and the peak MB."""


def _measured(path: Path) -> Measured:
    file_mb = path.stat().st_size / 1e6
    command = [sys.executable, "-c", _MEASURE, str(path)]
    try:
        printed = subprocess.check_output(command, text=True, timeout=_CAP_S)
    except subprocess.TimeoutExpired:
        return "TIME-OUT", [file_mb]
    except subprocess.CalledProcessError:
        return "CRASH", [file_mb]
    cpu_s, peak_mb, outcome = printed.strip().split(" ", 2)
    return outcome, [file_mb, float(cpu_s), float(peak_mb)]


def _row(name: str, measured: Measured, yardstick: Measured) -> list[str]:
    outcome, figures = measured
    if len(figures) == 1:
        return [name, outcome, three_figures(figures[0]), "", "", ""]
    return [name, outcome, *map(three_figures, figures), f"{figures[1] / yardstick[1][1]:.1f}"]
