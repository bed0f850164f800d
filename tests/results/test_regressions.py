import copy

import pytest

import bpsbench


@pytest.fixture(scope="module")
def baseline():
    results = bpsbench.run("case14", "mst", "lines")
    results.runs[0].cpu_s, results.runs[0].cpu_samples_s = 0.1, [0.09, 0.1, 0.1, 0.1, 0.11]
    results.runs[0].reference_s = 1.0
    return results


@pytest.mark.parametrize(
    ("change", "is_regression"),
    [
        ({}, False),
        ({"status": "timeout"}, True),
        ({"status": "error"}, True),
        ({"breakpoints": []}, True),
        ({"cpu_s": 0.3, "cpu_samples_s": [0.29, 0.3, 0.31]}, True),
        ({"cpu_s": 9.0, "cpu_samples_s": [9.0]}, True),
        ({"cpu_s": 0.12, "cpu_samples_s": [0.12] * 5}, False),
        ({"cpu_s": 0.2, "cpu_samples_s": [0.02, 0.2, 2.0]}, False),
        ({"cpu_s": 0.2, "cpu_samples_s": [0.2] * 5, "reference_s": 1.8}, False),
        ({"cpu_s": 0.01, "cpu_samples_s": [0.01] * 5}, False),
    ],
    ids=[
        "same",
        "timeout",
        "crash",
        "invalid",
        "slower",
        "one sample",
        "slight",
        "noisy",
        "busy machine",
        "faster",
    ],
)
def test_compare(baseline, change, is_regression):
    new = copy.deepcopy(baseline)
    vars(new.runs[0]).update(change)
    assert bpsbench.compare(baseline, new).ok != is_regression


@pytest.mark.slow
def test_compare_on_the_command_line(cli, plugin):
    for folder, body in (("old", "return every[1:]"), ("new", "return every")):
        arguments = ["--case=case300", "--method=mine", "--plugin", plugin(mine=body)]
        assert cli("run", *arguments, "--out", folder).returncode == 0
    assert cli("compare", "old", "old").returncode == 0
    done = cli("compare", "old", "new")
    assert (done.returncode, "408 -> 409 lines" in done.stdout) == (1, True)
    assert cli("compare", "old", "nowhere").returncode == 2
