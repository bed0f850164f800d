"""A case past a limit is refused before its numbers are converted."""

import io

import numpy as np
import pytest
import scipy.io
from grid_files import as_m, as_mat, expected, summary

from bpsbench import InputError, load_case
from bpsbench.inputs import limits
from bpsbench.inputs.matpower import mat_file, plain_rows

FILES = {
    "plain.m": as_m(),
    "one line.m": as_m().replace(";\n", ";"),
    "arithmetic.m": as_m().replace(" 0 ", " sin(0) ... more;\n ").replace(";\n", "; % ];\n"),
    "renamed.m": as_m().replace("mpc.bus", "nodes") + "mpc.bus = nodes;",
    "plain.mat": as_mat(),
    "packed.mat": as_mat(do_compression=True),
    "bare.mat": as_mat(struct=None),
}


@pytest.fixture
def nothing_is_converted(monkeypatch):
    monkeypatch.delattr(plain_rows, "as_matrix")
    monkeypatch.delattr(mat_file._Reader, "matrix")


def saved(**variables):
    content = io.BytesIO()
    scipy.io.savemat(content, variables, do_compression=True)
    return content.getvalue()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("limit", "value", "what"), [("MAX_BUSES", 3, "buses"), ("MAX_CIRCUITS", 4, "branches")]
)
def test_rows_are_counted_first(write, monkeypatch, nothing_is_converted, name, limit, value, what):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"more than {value} {what}"):
        load_case(write(name, FILES[name]))


@pytest.mark.parametrize("name", FILES)
def test_a_case_at_the_limits_is_read(write, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_BUSES", 4)
    monkeypatch.setattr(limits, "MAX_CIRCUITS", 5)
    assert summary(load_case(write(name, FILES[name])).grid) == expected()


@pytest.mark.parametrize("row", ["{}", "end + 1"])
def test_row_statements_are_counted_first(write, monkeypatch, nothing_is_converted, row):
    monkeypatch.setattr(limits, "MAX_BUSES", 12)
    text = "".join(f"mpc.bus({row.format(k)}, :) = [{k} 1 0 0];\n" for k in range(1, 20))
    with pytest.raises(InputError, match="line 13: more than 12 buses"):
        load_case(write("own.m", text))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("mpc.bus(5000001, 1) = 1;", "more than 5,000,000 buses"),
        ("mpc.branch = ones(10000001, 13);", "more than 10,000,000 branches"),
        ("mpc.branch(1, 1e9) = 1;", "limit"),
        ("mpc.branch(1:1e12, 1) = 1;", "limit"),
        ("mpc.branch = [mpc.branch; mpc.branch];" * 40, "limit"),
        ("mpc.x = " + "[" * 60 + "]" * 60, "nesting"),
        ("mpc.x = a \\ " + "(" * 60 + ")" * 60, "nesting"),
        ("mpc" + ".x" * 60 + " = 1;", "nesting"),
        ("a = 1;" + "b.x = a; a = b;" * 60, "nesting"),
        ("for k = 1:2, " * 60 + "end, " * 60, "nesting"),
    ],
    ids=lambda value: value[:30],
)
def test_a_small_file_cannot_ask_for_much(write, statement, cause):
    with pytest.raises(InputError) as caught:
        load_case(write("own.m", as_m() + statement))
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    "variables",
    [{"a": np.zeros((100, 70)), "b": np.zeros((100, 70))}, {"a": np.zeros((200, 70), np.uint8)}],
)
def test_a_mat_file_that_unpacks_to_too_much(write, monkeypatch, nothing_is_converted, variables):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="when unpacked"):
        load_case(write("own.mat", saved(**variables)))


def test_a_deeply_nested_mat_file(write):
    struct = {"x": 1.0}
    for _ in range(60):
        struct = {"x": struct}
    with pytest.raises(InputError, match="levels of nesting"):
        load_case(write("own.mat", saved(mpc=struct)))
