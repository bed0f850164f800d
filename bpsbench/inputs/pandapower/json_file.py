"""pandapower's JSON files. The JSON is plain data here: no object is built from it."""

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower import net


def read_pandapower_json(text: str) -> Network:
    return net.read_pandapower_json(text)
