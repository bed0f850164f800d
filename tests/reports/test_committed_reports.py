"""What is published under reports/ stays true."""

import re
from pathlib import Path

import pytest

import bpsbench
from bpsbench.inputs.best_known import read_index
from bpsbench.results.audit import audit

ROOT = Path(__file__).parents[2]


def test_the_catalogues_table_has_every_case_and_no_set_that_is_not_kept():
    page = (ROOT / "reports" / "catalogue" / "README.md").read_text(encoding="utf-8")
    for parallel, table in zip(("merge", "keep"), page.split("\n## ")[1:], strict=True):
        sizes = dict(re.findall(r"^\| (case\S+) +\| +\d+ \| +(\d+) ", table, re.MULTILINE))
        assert list(sizes) == bpsbench.available()["cases"]
        for best in read_index(parallel):
            assert best.size <= int(sizes[best.case]), best.case


@pytest.mark.parametrize("folder", ["paper", "paper/coordination"])
def test_the_papers_stored_answers_and_certificates_verify(folder):
    results = bpsbench.read_results(ROOT / "reports" / folder)
    assert results.runs and results.ok
    audit(results, results.folder)
    assert (results._rejected, results._uncertified) == ([], [])
