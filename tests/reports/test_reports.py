import csv
import os
import re
import subprocess

import pytest
from grid_files import as_csv
from tools import latex_complaints, tool

import bpsbench
from bpsbench.display.tables import terminal_text
from bpsbench.results.results import comparison_tables

HOSTILE = "=a_b 5% & <script>x|$y^{ \\ #é中\x1b*"
SOURCE = f"""from bpsbench import method
@method({HOSTILE!r}, problem="lines")
def every(grid): return range(grid.line_count)
@method("broken", problem="lines")
def broken(grid): raise ValueError("<img src=x>")
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "plugin.py").write_text(SOURCE, encoding="utf-8")
    (folder / "_a&b%.csv").write_text(as_csv(branches=[("$x^{", "<b>", 1, 1)]), encoding="utf-8")
    return bpsbench.run(
        ["case14", folder / "_a&b%.csv"],
        [HOSTILE, "broken", "mst", "tree-cover"],
        plugins=[folder / "plugin.py"],
        out=folder / "out",
    )


def read(results, name):
    return (results.folder / name).read_text(encoding="utf-8")


def test_the_terminal_table_has_unit_bound_and_published_figures(results):
    lines, relays = (terminal_text(table, 200) for table in comparison_tables(results))
    assert "size in lines" in lines and "size in relays" in relays
    for text, row in ((lines, r"mst +7\*"), (lines, r"e - n \+ c +7"), (lines, "broken +error")):
        assert re.search(f"^{row}", text, re.MULTILINE)
    for row in (r"mst +14 \(\+5\)", r"tree-cover +9\*", "published lu +10 +4.09"):
        assert re.search(f"^{row}", relays, re.MULTILINE)
    for row in ("certified bound +9", "best known +9"):
        assert re.search(f"^{row}", relays, re.MULTILINE)
    assert "\x1b" not in lines


def test_markdown_and_csv_keep_text_as_text(results):
    markdown = read(results, "tables.md")
    assert "<script>" not in markdown and r"x\|\$y" in markdown and r"**9\***" in markdown
    rows = list(csv.DictReader(read(results, "tables.csv").splitlines()))
    assert (rows[0]["method"], rows[0]["size"], rows[0]["loops"]) == (f"'{HOSTILE}", "20", "7")
    assert rows[2]["published_size"] == "7"


def test_the_latex_compiles_and_keeps_text_as_text(results, tmp_path):
    assert not latex_complaints(read(results, "tables.tex"), "article", tmp_path)
    assert r"a\_b 5\% \&" in read(results, "tables.tex")


def test_the_page_opens_with_the_answer_and_needs_nothing_else(results):
    page = read(results, "report.html")
    top = page[page.index("<body>") : page.index("<table")]
    assert "Smallest sets: <b>tree-cover</b>" in top and "Fastest: <b>mst</b>" in top
    assert "broken for lines: error: ValueError: &lt;img src=x&gt;" in top
    assert page.count("<script>") == 1
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}
    pdfs = list((results.folder / "plots").iterdir())
    assert len(pdfs) == page.count("<img") == 10 + 4
    assert all(pdf.read_bytes().startswith(b"%PDF") for pdf in pdfs)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1400, 500])
def test_the_page_sorts_and_fits_in_a_browser(results, tmp_path, width):
    probe = """<script>onload = () => {
      document.querySelectorAll("th")[1].click();
      const first = document.querySelector("tbody").rows[0].cells[0].textContent;
      const fits = document.documentElement.scrollWidth <= innerWidth;
      const drawn = [...document.images].every(image => image.naturalWidth > 0);
      document.title = `${first} ${fits} ${drawn}`;
    }</script>"""
    (tmp_path / "page.html").write_text(read(results, "report.html") + probe, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [tool("chromium"), *flags.split(), f"--window-size={width},900"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert "<title>mst true true</title>" in done.stdout


def test_a_users_own_plots_are_neither_removed_nor_overwritten(write, tmp_path):
    own = [write(f"plots/{name}.pdf", "mine") for name in ("grid-2026", "bus-profile")]
    clash = write("plots/grid-7.pdf", "mine")
    with pytest.raises(bpsbench.InputError, match=r"grid-7\.pdf.*--force"):
        bpsbench.run("case9", "mst", "lines", out=tmp_path)
    assert clash.read_text() == "mine"
    bpsbench.run("case9", "mst", "lines", out=tmp_path, force=True)
    assert [path.read_text() for path in own] == ["mine", "mine"]
    assert not clash.exists()


def test_many_cases_become_rows():
    cases = ["case5", "case9", "case14", "case18", "case22", "case30", "case39"]
    table = comparison_tables(bpsbench.run(cases, "mst", "lines", repeats=1))[0]
    assert table.header == ["case", "e - n + c", "best published", "mst", "ms"]
    assert [cell.text for cell in table.rows[2][:4]] == ["case14", "7", "7", "7*"]


def test_every_format_says_how_each_method_runs(results):
    for name in ("tables.md", "tables.tex", "tables.csv", "report.html"):
        assert "compiled + outside solver" in read(results, name), name
        assert "not stated" in read(results, name), name
    assert re.search(r"^mst .* compiled$", terminal_text(comparison_tables(results)[0], 200), re.M)


@pytest.mark.slow
def test_every_format_marks_a_fallback(tmp_path):
    results = bpsbench.run(["case14", "case57"], "loop-matrix", repeats=1, out=tmp_path)
    assert [run.fallback for run in results.runs] == ["", "greedy cover"]
    marks = {"tables.md": "26† (+", "tables.tex": r"\rlap{$^\dagger$}", "report.html": "26† (+"}
    for name, mark in {**marks, "tables.csv": "False,greedy cover"}.items():
        assert mark in read(results, name) and "greedy cover" in read(results, name), name
    answer = bpsbench.solve("case30", "loop-matrix")
    assert "by loop-matrix (greedy cover)" in repr(answer)
    for name in ("set.csv", "set.json"):
        answer.save(tmp_path / name)
        assert "greedy cover" in read(results, name)


def test_the_users_own_set_is_drawn_beside_the_best(results):
    captions = re.findall(
        r"<figcaption>(.*?)</figcaption>", read(results, "report.html"), re.DOTALL
    )
    of_case14 = [caption for caption in captions if "case14" in caption]
    assert ["20 lines" in caption for caption in of_case14] == [False, False, True]
