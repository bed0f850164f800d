import pytest

from bpsbench.text.wording import brief_repr, three_figures, wrapped


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (1.2, "1.20"), (9.996, "10.0"), (99.96, "100"), (12345.6, "12,346")],
)
def test_three_figures(value, text):
    assert three_figures(value) == text


def test_wrapping_keeps_names_and_flags_whole():
    assert wrapped("use --time-limit with tree-cover", 9).split("\n") == [
        "use",
        "--time-limit",
        "with",
        "tree-cover",
    ]


def test_a_repr_cannot_steer_the_terminal():
    assert brief_repr("Case", "a\x1b[2J\nb") == "<Case: a\\x1b[2J\\nb>"
