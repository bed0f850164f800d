import json
import re
import subprocess
import sys
from pathlib import Path

import bpsbench

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_every_public_name_exists_and_is_documented():
    manual = (DOCS / "python.md").read_text(encoding="utf-8")
    for name in bpsbench.__all__:
        assert getattr(bpsbench, name).__doc__ and f"`{name}" in manual


def test_the_documented_examples_run(cli, write):
    def example(page, language="python"):
        text = (DOCS / page).read_text(encoding="utf-8")
        return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]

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


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
