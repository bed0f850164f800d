"""Ctrl-C inside an outside solver."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from coordination_oracles import write_study

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]

# The command, with a line of output just before the solver is called.
ANNOUNCING = """
import {module} as module
from bpsbench.cli.app import main
plain = module.{name}
def announcing(*arguments):
    print("solving", flush=True)
    return plain(*arguments)
module.{name} = announcing
main()
"""


def interrupted(module, name, *arguments, after_s):
    command = [sys.executable, "-c", ANNOUNCING.format(module=module, name=name), *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            time.sleep(after_s)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors, errors


@pytest.mark.parametrize("after_s", [0.1, 1.5])
def test_in_ipopt(after_s):
    arguments = ["solve", "case3120sp", "--opf"]
    interrupted("bpsbench.powerflow.case_opf", "cheapest_point", *arguments, after_s=after_s)


def test_in_the_milp_for_plugs(tmp_path):
    rng = np.random.default_rng(0)
    relays = [(relay, 100, int(rng.integers(4000, 9000))) for relay in range(300)]
    currents_a = [
        (amperes, round(amperes * rng.uniform(0.4, 0.8))) for amperes in range(2100, 4800, 3)
    ]
    rng.shuffle(currents_a)
    ends = [(relay, (relay + step) % 300) for relay in range(300) for step in (1, 7, 31)]
    pairs = [(*pair, *amperes) for pair, amperes in zip(ends, currents_a, strict=True)]
    arguments = ["coordinate", write_study(tmp_path, relays, pairs), "--time-limit=3600"]
    arguments += ["--plugs=1,2,3,4,5,6", "--tms-step=0.01", "--tms-max=10"]
    interrupted("bpsbench.coordination.solvers.plug_milp", "_solved", *arguments, after_s=1)
