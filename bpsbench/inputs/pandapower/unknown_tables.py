"""Tables that were added to a net. One that joins buses is refused, and any other is only named."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Network

# These are matched against a header's letters and digits alone.
_END = "from|to|source|target|start|end|sending|receiving|hv|mv|lv|primary|secondary|von|nach"
_BUS = "busbar|bus|node|substation|station|terminal|knoten"
_BUS_COLUMN = re.compile(
    rf"\w*(?:{_BUS})(?:{_END}|[0-9abijk])?"  # from_bus, bus1, Node A
    rf"|(?:{_END})(?:end|side|site|sub|point)?"  # From, HV side
    r"|(?:end|side|site)[12ab]|src|dst|[ij]"
)
_KIND_OF_LABEL = re.compile(r"(?:name|id|idx|index|no|nr|num|number)$")
_MOST_BUS_COLUMNS = 20


def refuse_if_it_joins_buses(
    kind: str,
    name: str,
    header: Sequence[object],
    rows: Iterable[Sequence[object]],
    network: Network,
    line: int | None = None,
) -> None:
    """Refuses a table or sheet (the ``kind``) in which a row has different buses at two ends.

    A bus is any whole number, or the name of one of the network's. The rows are read only if the
    header has two ends.
    """
    end_of_column = _end_of_each_bus_column(header)
    if len(set(end_of_column.values())) < 2:
        return
    bus_names = set(network.bus_names.values())
    for row in rows:
        labels = {at: parse_label(str(row[at])) for at in end_of_column if at < len(row)}
        columns = [at for at, bus in labels.items() if isinstance(bus, int) or bus in bus_names]
        for one, other in combinations(columns, 2):
            if end_of_column[one] != end_of_column[other] and labels[one] != labels[other]:
                raise InputError(
                    f"the {kind} {name!r} is not one of pandapower's, but may join buses: "
                    f"it has the columns {str(header[one])!r} and {str(header[other])!r}",
                    f"Move its rows to the line, trafo, impedance or switch {kind}, "
                    f"or delete the {kind} if they are no branches.",
                    line=line,
                )


def _end_of_each_bus_column(header: Sequence[object]) -> dict[int, str]:
    """Several columns may describe one end: a bus's number, its name and its substation."""
    end_of_column: dict[int, str] = {}
    for column, heading in enumerate(map(str, header)):
        end = _KIND_OF_LABEL.sub("", re.sub(r"[^a-z0-9]", "", heading[:100].casefold()))
        is_far_end_of_switch = end == "element" and "bus" in end_of_column.values()
        if _BUS_COLUMN.fullmatch(end) or is_far_end_of_switch:
            end_of_column[column] = re.sub(f"(?:{_BUS})$", "bus", end)
        if len(end_of_column) == _MOST_BUS_COLUMNS:
            break
    return end_of_column
