"""Programs that some tests need."""

import re
import shutil
import subprocess

import pytest


def tool(name):
    path = shutil.which(name)
    if not path:
        pytest.skip(f"{name} is not installed")
    return path


def latex_complaints(source, document_class, folder):
    """What pdfLaTeX says of lines that are too wide and floats that are too tall."""
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    found = subprocess.run([tool("kpsewhich"), f"{document_class}.cls"], capture_output=True)
    if found.returncode:
        pytest.skip(f"{document_class} is not installed")
    start = rf"\documentclass{{{document_class}}}\usepackage{{booktabs}}\begin{{document}}Text."
    (folder / "paper.tex").write_text(f"{start}\n\n{source}\\end{{document}}", encoding="utf-8")
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return re.findall("Overfull.*|Float too large.*|.*multiply defined.*", done.stdout)
