"""In CI a skip is a failure, so that no evidence can go missing in silence."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "passes_in_ci"),
    [
        ("def test_it():\n    pytest.skip('no tool')", False),
        ("@pytest.mark.skipif(True, reason='no tool')\ndef test_it():\n    pass", False),
        ("pytest.importorskip('no_such_library')", False),
        ("def test_it(shared):\n    assert False", True),
    ],
)
def test_only_other_projects_files_may_be_missing(source, passes_in_ci, tmp_path):
    folder = tmp_path / "clone" / "tests"
    folder.mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), folder)
    (folder / "test_skipping.py").write_text(f"import pytest\n{source}\n")
    (folder / "test_passing.py").write_text("def test_it():\n    pass\n")
    for flag, passes in (("", True), ("1", passes_in_ci)):
        env = {**os.environ, "BPSBENCH_FAIL_ON_SKIP": flag}
        command = [sys.executable, "-m", "pytest"]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert (done.returncode == 0, "No test may skip" in done.stdout) == (passes, not passes)
