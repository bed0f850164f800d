import re

import pytest
from grid_files import as_cdf, summary

from bpsbench import InputError, load_case
from bpsbench.inputs import ieee_cdf, limits

BUSES = [
    "   1 North 1   HV  1  4  3 1.060    0.0      0.0      0.0    232.4   -16.9     0.0",
    "   2 Mill 13.8 LV  1  4  0 1.045  -4.98    121.7     12.7     40.0    42.4     0.0",
    "   3 3             1  4  0 0.990 -12.72     94.2     19.0      0.0    23.4     0.0",
    "   4 Spare         1  1  4 1.000    0.0      0.0      0.0      0.0     0.0     0.0",
]
BRANCHES = [
    "   1    2  1  1 1 0  0.01938   0.05917     0.0528   120   130   140    0 0  0.0       0.0",
    "   2    3  1  1 2 0  0.05403   0.22304     0.0492     0    75     0    0 0  0.0       0.0",
    "   1    3  1  1 1 1  0.0       0.20912     0.0       45     0     0    0 0  0.978     0.0",
]
GRID = [(1, 2, 120), (1, 3, 45), (2, 3, 0)]
LATER = ["INTERCHANGE DATA FOLLOWS", " 1    2 2    0.0  999.99", "-9", "TIE LINES FOLLOW"]


def cdf(buses=BUSES, branches=BRANCHES, end="-999"):
    lines = ["title", "BUS DATA FOLLOWS", *buses, end, "BRANCH DATA FOLLOWS", *branches, end]
    return "\n".join([*lines, *LATER, "   1   1     2   1  1", "-999", "END OF DATA"])


def read(text):
    grid = ieee_cdf.read_cdf(text).to_case("keep")[0].grid
    return summary(grid), grid.load_mw.tolist(), sorted(grid.circuits.ids)


WHOLE = (GRID, [0, 121.7, 94.2], [1, 1, 2])


@pytest.mark.parametrize("separator", [" ", "  ", "\t"])
def test_cards_whose_blanks_were_squeezed(separator):
    assert read(re.sub(r"(?<=\d) +|(?<=[HL]V) +", separator, cdf())) == WHOLE


@pytest.mark.parametrize("shift", [-1, 1, 2, 3])
def test_a_shift_at_any_gap_changes_nothing(shift):
    for card in BUSES + BRANCHES:
        for gap in re.finditer("  +", card):
            shifted = card[: gap.start()] + " " * (len(gap[0]) + shift) + card[gap.end() :]
            assert read(cdf().replace(card, shifted)) == WHOLE, shifted


def test_cards_in_their_columns_may_have_blank_or_touching_fields():
    blank = BRANCHES[0][:50] + " " * 5 + BRANCHES[0][55:]
    touching = BRANCHES[1][:40] + "0.0492000012345" + BRANCHES[1][55:]
    assert read(cdf(branches=[blank, touching]))[0] == [(1, 2, 0), (2, 3, 12345)]
    for card in (touching[:55], touching.replace("75", " 0")):
        assert read(cdf(branches=[card]))[0] == [(2, 3, 12345)]


@pytest.mark.parametrize(
    "text",
    [
        cdf(branches=[" " + BRANCHES[0][:50] + " " * 5 + BRANCHES[0][55:]]),
        cdf(branches=["1 2 1 1 1 0 0.01 0.05 120 130 140 0 0"]),
        cdf(branches=["1 2 1 1 0 0.01 0.05 0.02 120 130 140 0 0"]),
        cdf(buses=[" " + BUSES[1].replace("121.7", "     ")]),
    ],
    ids=["blank rating", "no B", "a code missing", "blank load"],
)
def test_a_shifted_card_with_two_readings_is_refused(text):
    with pytest.raises(InputError, match="more than one way"):
        read(text)


@pytest.mark.parametrize("end", ["-999 1", " -9999", "-99", "-9", ""])
def test_ways_to_end_a_section(end):
    assert read(cdf(end=end)) == WHOLE


@pytest.mark.parametrize(
    "text",
    [
        cdf(branches=[BRANCHES[0], "-999", *BRANCHES[1:]]),
        cdf(branches=[BRANCHES[0], "-99", "   2    3"]),
        cdf(buses=[*BUSES[:3], "-999", BUSES[3]]),
        cdf(buses=[*BUSES, "-999", BRANCHES[0]], branches=BRANCHES[1:]),
        cdf() + "\n" + BRANCHES[0],
        cdf() + "\n" + cdf(),
    ],
    ids=range(6),
)
def test_a_card_outside_its_section_is_refused(text):
    with pytest.raises(InputError, match=r"outside its section|second section"):
        read(text)


@pytest.mark.parametrize(("limit", "count"), [("MAX_BUSES", 4), ("MAX_CIRCUITS", 4)])
def test_a_limit_is_met_before_any_card_is_read(monkeypatch, limit, count):
    text = as_cdf().replace("\n", "\n\n")
    monkeypatch.setattr(limits, limit, count)
    assert len(read(text)[0]) == 4
    monkeypatch.setattr(limits, limit, count - 1)
    monkeypatch.setattr(ieee_cdf, "_cards", None)
    with pytest.raises(InputError, match=f"more than {count - 1} b"):
        read(text)


def test_the_reference_input(reference):
    assert load_case(reference / "inputs" / "shifted_rating.cdf").grid.line_count == 3
