"""Writes a small grid in each format, sharing no code with the readers.

A grid here is a list of bus numbers and a list of (from, to, rating, status) branches.
"""

import io
import json

import numpy as np
import openpyxl
import scipy.io

BUSES = [30, 7, 1200, 4]
BRANCHES = [(7, 30, 100, 1), (30, 1200, 50, 1), (1200, 7, 0, 1), (4, 7, 25, 1), (4, 30, 10, 0)]


def summary(grid):
    """Each circuit's buses and rating, in an order that does not depend on the file."""
    ratings = np.where(np.isinf(grid.circuits.rating_mva), 0, grid.circuits.rating_mva).round(6)
    ends = [sorted((grid.buses[a], grid.buses[b]), key=str) for a, b in grid.circuits.ends]
    return sorted(((*pair, rating) for pair, rating in zip(ends, ratings, strict=True)), key=repr)


def expected(branches=BRANCHES):
    live = [(*sorted((a, b), key=str), np.float64(mva)) for a, b, mva, status in branches if status]
    return sorted(live, key=repr)


def _matrices(buses, branches):
    bus = [[number, 1, 10, 2, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9] for number in buses]
    branch = [[a, b, 0.01, 0.1, 0, mva, 0, 0, 0, 0, on, -360, 360] for a, b, mva, on in branches]
    return bus, branch


def as_m(buses=BUSES, branches=BRANCHES):
    bus, branch = (
        "".join(" ".join(map(str, row)) + ";\n" for row in matrix)
        for matrix in _matrices(buses, branches)
    )
    head = "function mpc = own\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    return f"{head}mpc.bus = [\n{bus}];\nmpc.branch = [\n{branch}];\n"


def as_mat(buses=BUSES, branches=BRANCHES, struct="mpc", **options):
    bus, branch = (np.array(matrix, dtype=float) for matrix in _matrices(buses, branches))
    fields = {"version": "2", "baseMVA": 100.0, "bus": bus, "branch": branch}
    content = io.BytesIO()
    scipy.io.savemat(content, {struct: fields} if struct else fields, **options)
    return content.getvalue()


def as_raw(buses=BUSES, branches=BRANCHES, version=33, transformers="", switches=""):
    lines = [f"0, 100.0, {version}, 0, 1, 60.0 / own", "title", ""]
    lines += ["GENERAL, THRSHZ=0.0001", "0 / END OF SYSTEM-WIDE DATA"] * (version >= 34)
    lines += [f"{number},'BUS {number}',110.0,1" for number in buses] + ["0 / END OF BUS DATA"]
    lines += [f"{number},'1',1,1,1,10.0,2.0" for number in buses] + ["0 / END OF LOAD DATA"]
    lines += ["0 / END OF FIXED SHUNT DATA"] * (version >= 31) + ["0 / END OF GENERATOR DATA"]
    for a, b, mva, on in branches:
        ratings = f"'name',{mva}{',0' * 11}" if version >= 34 else f"{mva},0,0"
        lines.append(f"{a},{b},'1',0.01,0.1,0.0,{ratings},0,0,0,0,{on}")
    lines.append("0 / END OF BRANCH DATA")
    lines += [f"{switches}0 / END OF SWITCHING DEVICE DATA"] * (version >= 34)
    return "\n".join([*lines, f"{transformers}0 / END OF TRANSFORMER DATA", "Q", ""])


def raw_transformer(buses, status):
    first, second, third = (*buses, 0)[:3]
    windings = "1,0,0,11\n1,0,0,22\n1,0,0,33\n" if third else "1,0,0,11\n1,0\n"
    return f"{first},{second},{third},'T',1,1,1,0,0,2,'name',{status}\n0,0.1,100\n{windings}"


def as_cdf(buses=BUSES, branches=BRANCHES):
    lines = [" 01/01/26 OWN                  100.0  2026 W", "BUS DATA FOLLOWS"]
    lines += [f"{n:4} {'Bus':12}  1  1  0 1.000    0.0{10:9.1f}{2:10.1f}" for n in buses]
    lines += ["-999", "BRANCH DATA FOLLOWS"]
    lines += [
        f"{a:4} {b:4}  1  1 1 0{0.01:10.5f}{0.1:11.5f}{0:10.4f}{mva:5}"
        for a, b, mva, on in branches
        if on
    ]
    return "\n".join([*lines, "-999", "END OF DATA", ""])


def as_csv(buses=BUSES, branches=BRANCHES, delimiter=","):
    rows = [("from", "to", "rating", "status"), *branches]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def as_xlsx(buses=BUSES, branches=BRANCHES, above=()):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [*above, ("From Bus", "To Bus", "Rate A (MVA)", "In Service"), *branches]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def as_workbook(sheets):
    """From each sheet's name to its rows."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def as_pandapower(buses=BUSES, branches=BRANCHES):
    def table(columns, index, rows):
        frame = {"columns": columns, "index": list(index), "data": rows}
        return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(frame)}

    columns = ["from_bus", "to_bus", "sn_mva", "in_service"]
    rows = [[a, b, mva, bool(on)] for a, b, mva, on in branches]
    net = {
        "bus": table(["vn_kv", "in_service"], buses, [[110, True] for _ in buses]),
        "line": table([], [], []),
        "impedance": table(columns, range(len(rows)), rows),
    }
    return json.dumps(
        {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net}
    )


WRITERS = {
    ".m": as_m,
    ".mat": as_mat,
    ".raw": as_raw,
    ".cdf": as_cdf,
    ".csv": as_csv,
    ".xlsx": as_xlsx,
    ".json": as_pandapower,
}
