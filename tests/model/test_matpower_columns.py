from importlib import import_module

import pytest

from bpsbench.model.matpower_columns import (
    BranchColumn,
    BusColumn,
    BusType,
    CostColumn,
    CostModel,
    GenColumn,
)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("idx_bus", [*BusType, *BusColumn]),
        ("idx_brch", BranchColumn),
        ("idx_gen", GenColumn),
        ("idx_cost", [*CostModel, *CostColumn]),
    ],
)
def test_each_name_has_pypowers_number(module, names):
    theirs = import_module(f"pypower.{module}")
    assert {one.name: one.value for one in names} == {
        one.name: getattr(theirs, one.name) for one in names
    }
