import gc
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests run side by side, so the threads of BLAS would only take one another's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The libraries hold millions of objects, which each full garbage collection would go through.
gc.set_threshold(50_000, 20, 20)
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

NO_SHARED_FOLDER = "../shared, with other projects' files, is absent"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return failed_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failed_if_skipped_in_ci((yield))


def failed_if_skipped_in_ci(report):
    """CI installs all that the tests need, except the files that may not be committed."""
    is_in_ci = os.environ.get("BPSBENCH_FAIL_ON_SKIP")
    if is_in_ci and report.skipped and NO_SHARED_FOLDER not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    """The project's own reference figures and inputs. The README there gives their sources."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def shared():
    """The folder of other projects' files, which is not in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip(NO_SHARED_FOLDER)
    return folder


@pytest.fixture(autouse=True)
def own_methods(monkeypatch):
    """A method that one test registers takes no part in the studies of another."""
    monkeypatch.setattr("bpsbench.plugins.registry._defined_in_process", {})


@pytest.fixture
def cli(tmp_path):
    """Runs the real program in a scratch folder, and fails on any traceback."""

    def run(*arguments, env=None):
        done = subprocess.run(
            [sys.executable, "-m", "bpsbench", *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture
def write(tmp_path):
    """Puts text or bytes in a file of the scratch folder, and gives its path."""

    def put(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return put


@pytest.fixture
def plugin(write):
    """Writes a plug-in, given the body of each of its methods for lines."""

    def put(file="plugin.py", head="", **bodies):
        source = f"import os, subprocess, sys, time\nfrom bpsbench import method\n{head}\n"
        for name, body in bodies.items():
            source += f"@method({name!r}, problem='lines')\ndef {name}(grid, seed=0):\n"
            source += f"    every = list(range(len(grid.ends)))\n{textwrap.indent(body, '    ')}\n"
        return write(file, source)

    return put


@pytest.fixture
def without_reports(monkeypatch):
    """This process writes no tables or plots, which take most of a small study's time."""
    for module in ("studies.run", "reports.report"):
        monkeypatch.setattr(f"bpsbench.{module}.write_reports", lambda results, folder: None)


@pytest.fixture
def stand_in_checker(monkeypatch):
    """In this process alone, the checker also takes the proofs of ``stand_in_proofs``."""
    from stand_in_proofs import proven_bound

    monkeypatch.setattr("bpsbench.verification.certificate.proven_bound", proven_bound)
