"""The depth of JSON is measured in pieces, and pandapower keeps JSON text within its strings."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bpsbench import InputError, load_case
from bpsbench.text import nesting

texts = st.text('[]{}"\\é', max_size=5)
documents = st.recursive(
    texts, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=6
)


def depth_of(value):
    if isinstance(value, str):
        return 0
    return 1 + max(map(depth_of, value.values() if isinstance(value, dict) else value), default=0)


@given(document=documents, piece_characters=st.integers(1, 9))
def test_the_depth_is_right_wherever_a_piece_ends(document, piece_characters):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nesting, "_PIECE_CHARACTERS", piece_characters)
        assert nesting.nesting_depth(json.dumps(document, ensure_ascii=False)) == depth_of(document)


def test_deep_nesting_within_a_table_is_refused(write):
    net = {"bus": {"_object": "[" * 100_000}}
    with pytest.raises(InputError, match="in the bus table, more than 50 levels"):
        load_case(write("net.json", json.dumps(net)))
