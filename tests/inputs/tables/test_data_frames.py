"""A DataFrame of branches is read as the same table in a file would be."""

import networkx as nx
import pandas as pd
import pytest
from grid_files import BRANCHES, as_csv, expected, summary

import bpsbench
from bpsbench import InputError, load_case

FRAME = pd.DataFrame(BRANCHES, columns=["from", "to", "rating", "status"])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.astype(float),
        FRAME.astype(str),
        FRAME.astype("category"),
        FRAME.convert_dtypes().astype({"status": "boolean"}),
        FRAME.assign(rating=FRAME["rating"].where(FRAME["rating"] > 0)),
        FRAME.set_index(["from", "to"]),
        FRAME.set_axis(["From Bus", "To Bus", "Rate A (MVA)", "in_service"], axis="columns"),
        FRAME.reindex([4, 3, 99, 2, 1, 0]),
    ],
    ids=["ints", "floats", "text", "categories", "nullable", "NaN", "index", "spelling", "gap"],
)
def test_spellings_of_one_frame(frame):
    before = frame.copy()
    assert summary(load_case(frame).grid) == expected()
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_gives_the_set_of_its_file(write):
    path = write("own.csv", as_csv())
    by_file, by_frame = (bpsbench.solve(case, problem="relays") for case in (path, FRAME))
    assert by_frame.breakpoints == by_file.breakpoints


def test_a_number_is_never_ambiguous():
    frame = pd.DataFrame({"from": [1000.0], "to": [2], "rating": [1.125]})
    assert summary(load_case(frame).grid) == [(1000, 2, 1.125)]


def test_frames_from_pairs_and_from_networkx():
    graph = nx.petersen_graph()
    for frame in (pd.DataFrame(list(graph.edges)), nx.to_pandas_edgelist(graph)):
        assert bpsbench.solve(frame).size == 6


def test_one_frame_is_one_case_of_a_study():
    assert [(run.case, run.size) for run in bpsbench.run(FRAME, "mst", "lines").runs] == [
        ("frame", 1)
    ]
    assert [check.size for check in bpsbench.check(FRAME)] == [1]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"a": [1], "b": [2]}), r"no from and to columns, only \['a', 'b'\]"),
        (pd.DataFrame({"from": [1, 2], "to": [2, None]}, [10, 20]), "row 20 .* to bus is missing"),
        (FRAME.assign(rating=-1), "row 0 of the DataFrame: .* negative"),
        (FRAME.iloc[:0], "no buses"),
    ],
)
def test_a_bad_frame_is_refused_by_its_row(frame, cause):
    with pytest.raises(InputError, match=cause):
        load_case(frame)
