"""Saving replaces a file, and keeps a copy of any that is not our own unedited output."""

import errno
import io
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from PIL import Image

import bpsbench

SAMPLES = Path(__file__).parents[1] / "samples" / "solve-out"
PICTURES = (".svg", ".png", ".pdf")


def save(case, path):
    answer = bpsbench.solve(case, "mst", "relays")
    (answer.plot if path.suffix in PICTURES else answer.save)(path)


def edited(path):
    if path.suffix != ".xlsx":
        return path.read_bytes().replace(b"1", b"2", 1)
    book, content = openpyxl.load_workbook(path), io.BytesIO()
    book["Pairs"]["J2"] = "checked on site"
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx", *PICTURES])
def test_only_what_is_not_ours_is_copied(tmp_path, suffix, caplog):
    path = tmp_path / f"set{suffix}"
    path.touch()
    save("case5", path)
    save("case9", path)
    assert list(tmp_path.iterdir()) == [path] and not caplog.text
    changes = [edited(path), path.read_bytes() + b"my remark\n", b"my own file"]
    for number, content in enumerate(changes, start=1):
        path.write_bytes(content)
        save("case9", path)
        assert (
            (tmp_path / f"set.backup-{number}{suffix}").read_bytes() == content != path.read_bytes()
        )
        assert f"a copy is kept as {tmp_path / f'set.backup-{number}{suffix}'}" in caplog.text


def test_the_seal_leaves_each_format_sound(tmp_path):
    for suffix in (".xlsx", *PICTURES):
        save("case5", tmp_path / f"set{suffix}")
    with zipfile.ZipFile(tmp_path / "set.xlsx") as archive:
        assert archive.testzip() is None and archive.comment.startswith(b"bpsbench1-")
    with Image.open(tmp_path / "set.png") as image:
        image.verify()
    assert ElementTree.parse(tmp_path / "set.svg").getroot().tag.endswith("svg")
    *_, keyword, offset, end = (pdf := (tmp_path / "set.pdf").read_bytes()).split()
    assert (keyword, pdf[int(offset) :][:4], end) == (b"startxref", b"xref", b"%%EOF")


def test_the_command_says_so(cli, write):
    write("set.csv", "mine")
    done = cli("solve", "case9", "--out=set.csv")
    assert done.returncode == 0 and "a copy is kept as set.backup-1.csv" in done.stderr


def test_nothing_is_replaced_if_the_copy_fails(write, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write("own/set.csv", "mine")
    monkeypatch.setattr(shutil, "copyfile", fail)
    with pytest.raises(OSError, match="No space"):
        save("case9", path)
    assert [one.read_text() for one in path.parent.iterdir()] == ["mine"]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
@pytest.mark.parametrize(("stem", "copies"), [("sealed", 0), ("unsealed", 1)])
def test_the_samples_open_whole_and_their_seals_hold(tmp_path, stem, copies, suffix):
    path = Path(shutil.copy(SAMPLES / f"{stem}{suffix}", tmp_path))
    verdict = bpsbench.verify_file(SAMPLES / "grid.csv", path)
    assert verdict.optimal and verdict.has_setting_order and verdict.has_pairs
    save("case9", path)
    assert len(list(tmp_path.glob("*.backup-*"))) == copies
