"""What the program prints on a real terminal of 80 columns and 24 rows."""

import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

termios = pytest.importorskip("termios", reason="needs a POSIX terminal")

pytestmark = pytest.mark.slow


@pytest.fixture
def screen(tmp_path):
    """Gives every row that a command prints, notices included."""

    def run(*arguments):
        reader, terminal = os.openpty()
        termios.tcsetwinsize(terminal, (24, 80))
        environment = {key: os.environ[key] for key in os.environ.keys() - {"COLUMNS", "LINES"}}
        command = [sys.executable, "-m", "bpsbench", *map(str, arguments)]
        streams = {"stdout": terminal, "stderr": terminal}
        printed = b""
        with subprocess.Popen(command, env=environment | {"PYTHONUTF8": "1"}, **streams):
            os.close(terminal)
            with suppress(OSError):  # Linux ends a terminal's output with an error
                while piece := os.read(reader, 65536):
                    printed += piece
        os.close(reader)
        return printed.decode().splitlines()

    return run


@pytest.mark.parametrize(
    "arguments",
    [["case3120sp", "--method=mst", "--problem=relays"], ["case3120sp"], ["case30", "--opf"]],
    ids=["relays", "lines", "opf"],
)
def test_the_verdict_stays_on_the_screen_and_piped_output_is_whole(screen, cli, arguments):
    rows = screen("solve", *arguments)
    assert len(rows) < 23 and max(map(len, rows)) <= 80
    assert any(row.startswith("Valid.") for row in rows) and "| more" in "\n".join(rows)
    piped = cli("solve", *arguments).stdout
    assert len(piped.splitlines()) > 45 and "more" not in piped


def test_piped_output_names_every_relay(cli):
    piped = cli("solve", "case3120sp", "--method=mst", "--problem=relays").stdout
    assert len(set(re.findall(r"\d+->\d+", piped.partition("Stage 0")[2]))) == 2 * 3684
    assert max(map(len, piped.splitlines())) <= 80


def test_a_short_answer_is_whole(screen):
    text = "\n".join(screen("solve", "case14", "--problem=relays"))
    assert len(re.findall(r"\d+->\d+", text.partition("Stage 0")[2])) == 40


def test_list_fits_and_breaks_no_word(screen, cli):
    rows = screen("list")
    assert max(map(len, rows)) <= 80
    piped_words = [word for word in cli("list").stdout.split() if word.strip("-")]
    assert sorted(word for word in " ".join(rows).split() if word.strip("-")) == sorted(piped_words)


def test_relay_names_are_not_broken_even_in_wide_characters(screen, write):
    buses = ["Old  Harbour-side", "東京変電所北東京変電所北", "Upper Valley Main Station"]
    table = "".join(f"{buses[at - 1]},{buses[at]}\n" for at in range(3))
    rows = screen("solve", write("own.csv", f"from,to\n{table}"), "--problem=relays")
    for row in rows:
        assert len(row) + sum(not character.isascii() for character in row) <= 80
    for here in buses:
        for there in set(buses) - {here}:
            assert any(f"{here}->{there}" in row for row in rows)


def test_the_verdict_of_coordinate_stays_on_the_screen(screen):
    rows = screen("coordinate", "case_ACTIVSg500", "--method=mst")
    assert max(map(len, rows)) <= 80
    assert any(row.startswith("case_ACTIVSg500: coordinated.") for row in rows[-23:])
    assert "not settings for service" in " ".join(rows[-5:])
