"""What holds for every format."""

import contextlib
import csv
import io
import zipfile

import pytest
from grid_files import BRANCHES, BUSES, WRITERS, as_csv, as_xlsx, expected, summary
from hypothesis import given, settings
from hypothesis import strategies as st

import bpsbench
from bpsbench import InputError, load_case
from bpsbench.inputs import decoding, limits

TEXT_SUFFIXES = [".m", ".raw", ".cdf", ".csv", ".json"]


@pytest.mark.slow
def test_the_catalogue_has_matpowers_own_counts_and_loads(reference):
    with (reference / "matpower-cases.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["case"] for row in rows] == bpsbench.available()["cases"]
    assert len(rows) == 78
    for row in rows:
        facts = bpsbench.info(row.pop("case"))
        assert {key: facts[key] for key in row} == pytest.approx(
            {key: float(value) for key, value in row.items()}, abs=1e-3
        )


def test_public_files_have_their_expected_counts(shared):
    with (shared / "grids" / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            facts = bpsbench.info(shared / "grids" / row.pop("file"), parallel="keep")
            assert {key: str(facts[key]) for key in row} == row


def test_the_small_inputs_have_their_expected_counts(reference):
    headings = {
        "two_header_rows.xlsx": "from=Substation_1,to=Substation_2",
        "scigrid_links.csv": "from=v_id_1,to=v_id_2",
    }
    with (reference / "inputs" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 30
    for row in rows:
        path, columns = reference / "inputs" / row["file"], headings.get(row["file"])
        if columns or not row["buses"]:
            with pytest.raises(
                InputError, match=f"--columns {columns}" if columns else "ambiguous"
            ):
                load_case(path)
        if row["buses"]:
            facts = bpsbench.info(path, parallel="keep", columns=columns)
            counts = ("buses", "circuits", "islands")
            assert [str(facts[key]) for key in counts] == [row[key] for key in counts], path.name


@pytest.mark.parametrize("name", ["pb_ieee14cdf.txt", "pb_IEEE_14_bus_nodeBreaker_rev35.raw"])
def test_ieee_14_gives_the_same_set_from_any_format(shared, name):
    sets = [bpsbench.solve(case, problem="relays") for case in ("case14", shared / "grids" / name)]
    first, second = ({(one["from"], one["to"]) for one in answer.breakpoints} for answer in sets)
    assert first == second


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("name", ["grid{}", "GRID{}", "no-extension", "misnamed.txt"])
def test_a_format_is_known_by_its_content(write, suffix, name):
    path = write(name.format(suffix.upper() if "GRID" in name else suffix), WRITERS[suffix]())
    grid = load_case(path).grid
    assert summary(grid) == expected()
    assert grid.buses == tuple(sorted(BUSES))


@pytest.mark.parametrize("suffix", TEXT_SUFFIXES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1", "cp1252"])
def test_any_encoding_and_line_ending(write, suffix, encoding):
    content = WRITERS[suffix]().replace("title", "Köln").replace("\n", "\r\n").encode(encoding)
    assert summary(load_case(write(f"grid{suffix}", content)).grid) == expected()


@pytest.mark.parametrize("suffix", WRITERS)
def test_parallel_circuits_in_opposite_directions_with_one_id(write, suffix):
    path = write(f"grid{suffix}", WRITERS[suffix]([1, 2], [(1, 2, 10, 1), (2, 1, 30, 1)]))
    assert load_case(path).grid.rating_mva.tolist() == [40]
    kept = load_case(path, parallel="keep").grid
    assert (kept.line_count, len(set(kept.circuits.ids))) == (2, 2)
    assert "Merged 2 parallel circuits into 1 line." in bpsbench.info(path)["notes"]


@pytest.mark.parametrize("suffix", [".m", ".raw", ".cdf"])
@pytest.mark.parametrize(
    ("buses", "branch", "cause", "marker"),
    [
        (BUSES, (7, 555, 1, 1), "unknown bus 555", "555"),
        ([*BUSES, 555, 555], (7, 4, 1, 1), "555 is repeated", "555"),
        (BUSES, (7, 4, -555, 1), "negative", "-555"),
        (BUSES, (7, 4, "big", 1), "big", "big"),
    ],
)
def test_bad_data_is_refused_with_file_and_line(write, suffix, buses, branch, cause, marker):
    content = WRITERS[suffix](buses, [*BRANCHES, branch])
    with pytest.raises(InputError, match=cause) as caught:
        load_case(write(f"grid{suffix}", content))
    assert f"grid{suffix}, line {caught.value.line}: " in str(caught.value)
    assert marker in content.split("\n")[caught.value.line - 1]


@pytest.mark.parametrize("suffix", [".m", ".mat", ".raw", ".cdf", ".xlsx", ".json"])
def test_a_truncated_file_is_refused_or_whole(write, suffix):
    content = WRITERS[suffix]()
    refusals = 0
    for length in range(0, len(content), 1 + len(content) // 700):
        try:
            assert summary(load_case(write(f"grid{suffix}", content[:length])).grid) == expected()
        except InputError:
            refusals += 1
    assert refusals > 200


branch_lists = st.lists(
    st.tuples(
        *[st.sampled_from([1, 2, 17, 300, 9999])] * 2, st.integers(0, 9999), st.integers(0, 1)
    ),
    min_size=1,
    max_size=12,
)


@pytest.mark.parametrize("suffix", WRITERS)
@given(branches=branch_lists, rng=st.randoms())
@settings(max_examples=30)
def test_a_written_grid_reads_back_the_same(write, suffix, branches, rng):
    buses = rng.sample([1, 2, 17, 300, 9999], 5)
    path = write(f"grid{suffix}", WRITERS[suffix](buses, branches))
    assert summary(load_case(path, parallel="keep").grid) == expected(branches)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", WRITERS)
@given(rng=st.randoms(use_true_random=True))
@settings(max_examples=300)
def test_a_damaged_file_gives_a_grid_or_our_own_error(write, suffix, rng):
    content = WRITERS[suffix]()
    data = bytearray(content.encode() if isinstance(content, str) else content)
    scraps = [
        b"",
        b"\n",
        b"'",
        b'"',
        b"[",
        b"]",
        b"(",
        b",",
        b"-",
        b"1e999",
        b"nan",
        b"9" * 30,
        b":",
    ]
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 20])] = rng.choice([*scraps, rng.randbytes(1)])
    with contextlib.suppress(InputError):
        assert bpsbench.solve(write(f"grid{suffix}", bytes(data))).valid


def test_input_past_a_limit_is_refused(write, monkeypatch):
    with pytest.raises(InputError, match="levels of nesting"):
        load_case(write("deep.json", '{"a":' + "[" * 100_000))
    with pytest.raises(InputError, match="nest"):
        load_case(write("deep.m", "mpc.bus = " + "(" * 100_000))
    with pytest.raises(InputError, match=r"limit|too large"):
        load_case(write("huge.m", "mpc.bus = zeros(1e9, 1e9);\nmpc.branch = [];"))
    packed = io.BytesIO(as_xlsx())
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(200_000))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="when unpacked"):
        load_case(write("packed.xlsx", packed.getvalue()))
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="more than 10 bytes"):
        load_case(write("long.csv", as_csv()))
