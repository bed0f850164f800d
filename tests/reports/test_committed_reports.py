"""What is published under reports/ stays true."""

import re
from pathlib import Path

import pytest

import bpsbench
from bpsbench.results.audit import verify_again

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_each_catalogue_set_is_valid_and_has_the_size_in_the_table():
    folder = ROOT / "reports" / "catalogue"
    table = (folder / "README.md").read_text(encoding="utf-8")
    sizes = dict(re.findall(r"^\| (case\S+) +\| +\d+ \| +(\d+) ", table, re.MULTILINE))
    assert list(sizes) == bpsbench.available()["cases"]
    for case, size in sizes.items():
        verdict = bpsbench.verify_file(case, folder / "sets" / f"{case}.csv", "relays")
        assert (verdict.valid, verdict.size) == (True, int(size)), case


def test_the_papers_stored_answers_verify():
    results = bpsbench.read_results(ROOT / "reports" / "paper")
    assert results.runs and results.ok and not verify_again(results)
