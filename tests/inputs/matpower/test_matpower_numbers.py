"""The quick way through plain rows gives just what ``float`` gives."""

import random

import numpy as np
import pytest
from grid_files import as_m

from bpsbench import InputError, load_case
from bpsbench.inputs.matpower import plain_rows
from bpsbench.inputs.matpower.matlab_evaluator import evaluate_file
from bpsbench.inputs.matpower.matlab_values import Unknown


def random_number(rng):
    whole, decimals = ("".join(rng.choices("0123456789", k=rng.randint(1, 11))) for _ in range(2))
    spellings = [
        whole,
        f"{whole}.",
        f".{decimals}",
        f"{whole}.{decimals}",
        "0.000",
        "Inf",
        "9" * 25,
    ]
    spellings.append(f"{whole}.{decimals}{rng.choice('eE')}{rng.randint(-330, 310)}")
    return rng.choice(["", "", "-", "+"]) + rng.choice(spellings)


@pytest.mark.parametrize("piece_characters", [300, 1 << 18])
def test_every_bit_and_line_is_right(monkeypatch, piece_characters):
    monkeypatch.setattr(plain_rows, "_PIECE_CHARACTERS", piece_characters)
    rng = random.Random(1)
    rows = [[random_number(rng) for _ in range(7)] for _ in range(2000)]
    text, line, lines = "a = [", 1, []
    for row in rows:
        lines.append(line)
        ending = rng.choice([";", ";\n", "\n\n", " % é; 1 2 ]\n", ",;\n%\n", "; ...\n"])
        text += rng.choice([" ", "\t", ", ", ","]).join(row) + ending
        line += ending.count("\n")
    matrix = evaluate_file(text + "];")[1]["a"]
    assert matrix.values.tobytes() == np.array([list(map(float, row)) for row in rows]).tobytes()
    assert matrix.row_lines.tolist() == lines
    assert plain_rows.count_rows(text, len("a = ["), len(text)) == len(rows)


@pytest.mark.parametrize(
    ("row", "values"),
    [("1-2 3", [-1, 3]), ("1 - 2 3", [-1, 3]), ("1 -2", [1, -2]), ("--1 1e1+1", [1, 11])],
)
def test_arithmetic_among_plain_rows(row, values):
    assert evaluate_file(f"a = [5 6; {row}];")[1]["a"].values.tolist() == [[5, 6], values]


@pytest.mark.parametrize(
    "row", ["1.2.3 4", "1 .", "1 -", "1,,2", "1 2e", "1 e5", "1 2Inf", "1 2 3"]
)
def test_a_damaged_row_is_no_number(row):
    value = evaluate_file(f"a = [5 6\n{row}\n7 8];")[1]["a"]
    assert isinstance(value, Unknown)
    assert value.line == 2


def test_a_load_that_is_no_number_is_refused(write):
    with pytest.raises(InputError, match="line 6: the load at bus 7"):
        load_case(write("own.m", as_m().replace("\n7 1 10", "\n7 1 NaN")))
