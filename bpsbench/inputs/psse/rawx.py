"""PSS/E RAWX: the records of a RAW file, as tables in JSON."""

import re

from bpsbench.errors import InputError
from bpsbench.inputs.network import Network


def is_rawx(top: str) -> bool:
    return bool(re.search(r'"(?:network|caseid)"\s*+:\s*+\{', top)) and '"fields"' in top


def read_rawx(text: str) -> Network:
    raise InputError("RAWX is not supported", "Export it as RAW.")
