import json
from pathlib import Path

import openpyxl
import pytest
from grid_files import as_raw, raw_transformer
from oracles import random_grid
from scheme_oracles import has_a_set, scheme_frame, with_random_scheme

import bpsbench
from bpsbench import Grid, InputError
from bpsbench.model.grid import grid_hash, without_scheme

SAMPLES = Path(__file__).parents[2] / "samples" / "scheme-1"
SHEETS = ["Breakpoints", "Setting order", "Scheme"]


def rows_of(sheet):
    header, *rows = sheet.iter_rows()
    return [{name.value: cell for name, cell in zip(header, row, strict=True)} for row in rows]


def edit(path, sheet, relay, **cells):
    book = openpyxl.load_workbook(path)
    (row,) = [row for row in rows_of(book[sheet]) if (row["from"].value, row["to"].value) == relay]
    for column, value in cells.items():
        row[column].value = value
    book.save(path)


def scheme_hash(scheme):
    return grid_hash(bpsbench.load_case("case30", scheme=scheme).grid)


def test_the_workbook_has_roles_costs_voltages_filters_and_a_legend(tmp_path):
    answer = bpsbench.solve("case30", scheme=scheme_frame((2, 1, "always", 0.5)))
    answer.save(tmp_path / "set.xlsx")
    book = openpyxl.load_workbook(tmp_path / "set.xlsx")
    for name in SHEETS:
        (row,) = [row for row in rows_of(book[name]) if row["role"].value]
        values = [row[key].value for key in ("from", "to", "role", "cost", "from_kv", "to_kv")]
        assert values == [2, 1, "always", 0.5, 135, 135]
        assert "absent,never,always" in book[name].data_validations.dataValidation[0].formula1
    for name in [*SHEETS, "Pairs"]:
        assert book[name].auto_filter.ref == book[name].dimensions
    assert sum(row["breakpoint"].value == "yes" for row in rows_of(book["Scheme"])) == answer.size
    assert {"role: absent", "role: never", "role: always", "cost"} <= dict(
        book["Legend"].values
    ).keys()
    assert dict(book["About"].values)["cost"] == answer.cost


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
def test_each_file_verifies_by_itself_and_gives_its_scheme_back(tmp_path, suffix):
    for seed in range(14):
        plain = random_grid(seed, parallel=("keep", "merge")[seed % 2])
        grid, path = with_random_scheme(plain, seed), tmp_path / f"{seed}{suffix}"
        if not has_a_set(grid) or grid.scheme.has_only_junctions:
            continue
        answer = bpsbench.solve(grid, problem="relays")
        answer.save(path)
        verdict = bpsbench.verify_file(plain, path)
        assert verdict.valid and verdict.cost == pytest.approx(answer.cost)
        given_back = bpsbench.load_case(plain, scheme=path).grid.scheme
        assert (given_back.role == grid.scheme.role).all()
        assert given_back.cost == pytest.approx(grid.scheme.cost, rel=1e-14)


@pytest.mark.parametrize("sheets", [*([name] for name in SHEETS), SHEETS])
def test_an_edit_counts_on_whichever_sheet_it_is_made(tmp_path, sheets):
    path = tmp_path / "set.xlsx"
    scheme = scheme_frame((2, 1, "always", 0.5), (2, 5, "always", 3))
    bpsbench.solve("case30", scheme=scheme).save(path)
    for sheet in sheets:
        edit(path, sheet, (2, 1), role="never", cost=4)
        edit(path, sheet, (2, 5), role=None, cost=None)
    assert scheme_hash(path) == scheme_hash(scheme_frame((2, 1, "never", 4)))
    assert "2->1 may never be" in bpsbench.verify_file("case30", path).reason
    assert bpsbench.verify_file("case30", path, scheme=scheme).valid


def test_two_edits_that_disagree_are_refused(tmp_path):
    path = tmp_path / "set.xlsx"
    bpsbench.solve("case30", scheme=scheme_frame((2, 1, "always", 0.5))).save(path)
    edit(path, "Scheme", (2, 1), cost=2)
    edit(path, "Breakpoints", (2, 1), cost=3)
    with pytest.raises(InputError, match=r"'Breakpoints', .* cost 3 here, and 2 in .* 'Scheme'"):
        scheme_hash(path)


def test_a_merged_lines_role_holds_for_all_its_circuits_when_they_are_kept(tmp_path):
    grid, path = Grid.from_pairs([(1, 2), (1, 2), (2, 3), (3, 1)]), tmp_path / "set.xlsx"
    bpsbench.solve(grid, problem="relays").save(path)
    edit(path, "Scheme", (1, 2), role="never")
    edit(path, "Setting order", (2, 1), cost=5)
    scheme = bpsbench.load_case(grid, parallel="keep", scheme=path).grid.scheme
    assert scheme.is_never.sum() == (scheme.cost == 5).sum() == 2


def test_an_unedited_workbook_without_a_scheme_verifies_as_the_plain_grid(tmp_path):
    bpsbench.solve("case14", problem="relays").save(tmp_path / "set.xlsx")
    verdict = bpsbench.verify_file("case14", tmp_path / "set.xlsx")
    assert verdict.is_proven and verdict.cost is None and verdict.best_known_size == 9


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".json"])
def test_a_file_with_star_points_in_its_order_still_verifies(write, tmp_path, suffix):
    raw = as_raw([1, 2, 3], [(1, 2, 0, 1)], transformers=raw_transformer((1, 2, 3), 1))
    grid_file, path = write("own.raw", raw), tmp_path / f"set{suffix}"
    plain = without_scheme(bpsbench.load_case(grid_file).grid)
    bpsbench.solve(plain, lambda _: [0, 1], "relays").save(path)
    verdict = bpsbench.verify_file(grid_file, path)
    assert verdict.valid and verdict.has_pairs and "Solve again" in verdict.notes[-1]


def test_an_order_that_lists_what_a_given_scheme_calls_absent_is_wrong(tmp_path):
    ring = Grid.from_pairs([(1, 2), (2, 3), (3, 1)])
    bpsbench.solve(ring, lambda _: [0, 1], "relays").save(tmp_path / "set.csv")
    scheme = scheme_frame((3, None, "absent", None))
    verdict = bpsbench.verify_file(ring, tmp_path / "set.csv", scheme=scheme)
    assert not verdict.valid and "where there is no relay" in verdict.reason


@pytest.mark.parametrize("name", ["set.xlsx", "set.csv", "set.json"])
def test_the_samples_of_version_1_open(name):
    verdict = bpsbench.verify_file(SAMPLES / "grid.csv", SAMPLES / name)
    assert verdict.has_pairs and verdict.cost == 11.5
    schemes = (SAMPLES / name, SAMPLES / "scheme.csv")
    assert (
        len(
            {
                grid_hash(bpsbench.load_case(SAMPLES / "grid.csv", scheme=one).grid)
                for one in schemes
            }
        )
        == 1
    )


def test_a_later_version_asks_for_an_upgrade(write):
    document = json.loads((SAMPLES / "set.json").read_text()) | {"scheme_version": 2}
    with pytest.raises(InputError, match="Upgrade"):
        bpsbench.verify_file(SAMPLES / "grid.csv", write("set.json", json.dumps(document)))
