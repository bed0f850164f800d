import pytest

import bpsbench


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "fault", "buses_and_lines"),
    [
        ("return []", "a loop survives", (1, 1)),
        ("return every if len(every) < 4 else None", "returned no set", (3, 4)),
        ("assert grid.island_count == 1; return every", "AssertionError", (2, 0)),
        ("return every, len(every)", "lower bound 1 is wrong", (2, 1)),
    ],
)
def test_test_method_finds_the_smallest_failing_grid(plugin, body, fault, buses_and_lines):
    (outcome,) = bpsbench.check_method(plugin(mine=body))
    assert fault in outcome.fault
    assert (outcome.grid.bus_count, outcome.grid.line_count) == buses_and_lines


def test_test_method_prints_the_grid(cli, plugin):
    done = cli("test-method", plugin(mine="return []"))
    assert (done.returncode, "Grid.from_pairs([(2, 2)]" in done.stdout) == (1, True)
