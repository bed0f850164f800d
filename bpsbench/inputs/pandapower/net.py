"""A live pandapower net, which is a mapping of DataFrames."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeGuard

import numpy as np

from bpsbench.arguments import wrong_argument
from bpsbench.inputs.pandapower.conversion import network_from
from bpsbench.inputs.pandapower.table import INDEX, KEY_COLUMNS, Cells, NetTable, joins_no_buses
from bpsbench.inputs.pandapower.unknown_tables import refuse_if_it_joins_buses
from bpsbench.inputs.tables.data_frame import is_data_frame
from bpsbench.model.case import Case
from bpsbench.model.problems import Parallel


def is_live_net(value: object) -> TypeGuard[Mapping[str, Any]]:
    """Recognises a net by its table of buses, so that pandapower need not be imported."""
    return isinstance(value, Mapping) and is_data_frame(value.get("bus"))


def read_live_net(net: Mapping[str, Any], parallel: Parallel, ties: bool) -> Case:
    unknown = {}
    for key, frame in net.items():
        name = str(key)
        if name in KEY_COLUMNS:
            if not is_data_frame(frame):
                raise wrong_argument(f"the net's {name} table", frame, "a DataFrame")
        elif is_data_frame(frame) and len(frame) and not joins_no_buses(name):
            unknown[name] = frame.reset_index(allow_duplicates=True)
    network = network_from(partial(_table, net), net.get, list(unknown), ties)
    for name, frame in unknown.items():
        rows = frame.itertuples(index=False, name=None)
        refuse_if_it_joins_buses("table", name, list(frame.columns), rows, network)
    case, _ = network.to_case(parallel)
    return replace(case, name=str(net.get("name") or "net"))


def _table(net: Mapping[str, Any], name: str) -> NetTable:
    frame = net.get(name)
    if not is_data_frame(frame):
        return NetTable(name)
    position = {str(column): at for at, column in enumerate(frame.columns)}

    def read_column(column: str) -> Cells:
        values = frame.index.to_flat_index() if column == INDEX else frame.iloc[:, position[column]]
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            return values.to_numpy()
        cells = values.to_numpy(dtype=object, copy=True)
        cells[np.asarray(values.isna())] = None  # pandas has several kinds of gap
        return cells

    return NetTable(name, len(frame), position, read_column)
