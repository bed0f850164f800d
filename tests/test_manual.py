import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bpsbench

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_every_public_name_exists_and_is_documented():
    manual = (DOCS / "python.md").read_text(encoding="utf-8")
    for name in bpsbench.__all__:
        assert getattr(bpsbench, name).__doc__ and f"`{name}" in manual


@pytest.mark.slow
def test_the_documented_examples_run(cli, write):
    def example(page, language="python", number=0):
        text = (DOCS / page).read_text(encoding="utf-8")
        return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)[number]

    for number in (1, 2):
        path = write(f"example_{number}.py", example("plugins.md", number=number))
        assert cli("test-method", path).returncode == 0
    path = write("my_method.py", example("plugins.md"))
    assert cli("test-method", path).returncode == 0
    assert (
        json.loads(
            cli("solve", "case14", "--plugin", path, "--method=shuffled-tree", "--json").stdout
        )["size"]
        == 7
    )
    study = write("study.toml", example("studies.md", "toml"))
    assert bpsbench.run("case9", study=study, shuffle=0).ok
    script = write("script.py", example("python.md"))
    assert subprocess.run([sys.executable, script], cwd=script.parent).returncode == 0


def test_the_tapped_line_and_the_ties_come_out_as_documented(cli, write):
    page = (DOCS / "operation.md").read_text(encoding="utf-8")
    grid, scheme, printed, switching = re.findall(r"```(?:csv|text)\n(.*?)```", page, re.DOTALL)
    done = cli("solve", write("grid.csv", grid), "--scheme", write("scheme.csv", scheme))
    assert set(printed.splitlines()) <= set(done.stdout.splitlines())
    assert cli("reconfigure", "case33bw", "--outage", "6-7", "--ties").stdout == switching


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_tables_and_pictures(tmp_path):
    import nbformat

    executed = tmp_path / "executed.ipynb"
    command = [sys.executable, "-m", "jupyter", "execute", ROOT / "examples" / "new_method.ipynb"]
    subprocess.run([*command, f"--output={executed}"], check=True, timeout=900)
    cells = nbformat.read(executed, as_version=4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 2
    assert any("Directional relays to set first" in data.get("text/html", "") for data in shown)
    assert all(len(data.get("text/plain", "")) < 1000 for data in shown)


def test_the_architecture_page_names_every_folder():
    page = (DOCS / "architecture.md").read_text(encoding="utf-8")
    for package in (ROOT / "bpsbench").glob("*/__init__.py"):
        assert f"`{package.parent.name}/`" in page
