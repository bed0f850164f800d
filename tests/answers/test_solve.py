import pytest

import bpsbench
from bpsbench import MethodError


def test_solve_stops_a_method_that_takes_no_limit(plugin):
    path = plugin(hangs="time.sleep(300)", quick="return every")
    assert bpsbench.solve("case9", "quick", time_limit=30, plugins=[path]).size == 9
    with pytest.raises(MethodError, match="no answer within"):
        bpsbench.solve("case9", "hangs", time_limit=0.2, plugins=[path])
