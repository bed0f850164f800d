"""The certificate as a file: untrusted when it is read, and careful when it is written."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from grid_files import as_csv
from hypothesis import given
from hypothesis import strategies as st

import bpsbench
from bpsbench import InputError
from bpsbench.inputs.sets.certificate_file import save_certificate
from bpsbench.verification.certificate import check_certificate
from bpsbench.verification.proof.reading import ProofError

SAMPLES = Path(__file__).parents[1] / "samples" / "certificate-1"
GRID = bpsbench.load_case("case14").grid
SAMPLE = (SAMPLES / "case14.json").read_bytes()


def edited(**changes):
    return json.dumps(json.loads(SAMPLE) | changes).encode()


@pytest.mark.parametrize(("case", "bound"), [("case145", 293), ("case1354pegase", 399)])
def test_the_version_1_samples_with_limits_and_traps_open(case, bound):
    content = (SAMPLES / f"{case}.json.gz").read_bytes()
    assert check_certificate(content, bpsbench.load_case(case).grid, "relays") == bound


@pytest.mark.parametrize("name", ["case14.json", "case14.json.gz"])
def test_the_version_1_samples_open(name):
    verdict = bpsbench.verify_file(
        "case14", SAMPLES / "case14.csv", "relays", certificate=SAMPLES / name
    )
    assert (verdict.has_certificate, verdict.certified_bound, verdict.optimal) == (True, 9, True)


def test_the_version_2_sample_with_halved_sums_and_branches_opens():
    content = (SAMPLES.with_name("certificate-2") / "case2868rte.json.gz").read_bytes()
    assert all(key in gzip.decompress(content) for key in (b'"version":2', b'"halved"', b'"link"'))
    grid = bpsbench.load_case("case2868rte", parallel="keep").grid
    assert check_certificate(content, grid, "relays") == 1166


@pytest.mark.parametrize(("kernels", "version"), [(b"[]", 1), (b'[{"halved":[]}]', 2)])
def test_a_file_has_the_lowest_version_that_holds_its_proof(tmp_path, kernels, version):
    save_certificate(tmp_path / "proof.json", GRID, "relays", 9, kernels)
    assert json.loads((tmp_path / "proof.json").read_bytes())["version"] == version


REFUSED = {
    "empty": (b"", "not JSON"),
    "cut": (SAMPLE[:-20], "cut short"),
    "bytes": (b"\xff\xfe\x00", "not UTF-8"),
    "cut gzip": (gzip.compress(SAMPLE)[:-9], "gzip data are damaged"),
    "no gzip": (b"\x1f\x8b" + SAMPLE, "gzip data are damaged"),
    "junk after gzip": (gzip.compress(SAMPLE) + b"junk", "gzip data are damaged"),
    "empty members": (gzip.compress(b"") * 10_001, "more than 10,000 gzip members"),
    "deep": (b"[" * 10**6, "levels of nesting"),
    "huge": (SAMPLE.replace(b":9,", b":" + b"9" * 10**6 + b","), "more than 100 digits"),
    "nan": (edited(kernels=[float("nan")]), "NaN, which is no number"),
    "list": (b"[]", "no certificate"),
    "results": (edited(format=1), "no certificate"),
    "newer": (edited(version=3), "version 3, which needs a newer bpsbench"),
    "true version": (edited(version=True), '"version" is not a whole number from 1 to 2'),
    "fraction": (edited(lower_bound=8.5), "not a whole number"),
    "true bound": (edited(lower_bound=True), "not a whole number"),
    "negative": (edited(lower_bound=-1), "negative"),
    "no kernels": (edited(kernels=None), '"kernels" is missing'),
    "mode": (edited(parallel="\x1b[2J"), "not merge or keep"),
    "hash": (edited(grid_hash="0" * 64), "another grid"),
    "false mode": (edited(parallel="keep"), "another grid"),
    "problem": (edited(problem="lines"), "for lines, and the set holds relays"),
    "too high": (edited(lower_bound=10), "states a bound of 10, and proves 9"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_refused(name):
    content, error = REFUSED[name]
    with pytest.raises(ProofError, match=error):
        check_certificate(content, GRID, "relays")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_is_capped_also_after_decompression(monkeypatch, pack):
    monkeypatch.setattr("bpsbench.verification.certificate.MAX_CERTIFICATE_BYTES", 5000)
    assert check_certificate(pack(SAMPLE.ljust(5000)), GRID, "relays") == 9
    with pytest.raises(ProofError, match="more than 5,000 bytes"):
        check_certificate(pack(SAMPLE.ljust(5001)), GRID, "relays")


def test_gzip_members_may_be_long_and_padded_with_zeros():
    long_member = gzip.compress(SAMPLE[:50].rjust(50_000), compresslevel=0)
    content = long_member + bytes(40_000) + gzip.compress(SAMPLE[50:]) + bytes(3)
    assert check_certificate(content, GRID, "relays") == 9


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


def bound_or_none(content):
    try:
        return check_certificate(content, GRID, "relays")
    except ProofError:
        return None


@given(st.sampled_from(list(json.loads(SAMPLE))), JSON_VALUES)
def test_any_value_under_any_key_is_refused_or_harmless(key, value):
    assert bound_or_none(edited(**{key: value})) in (None, 9)


@given(st.sampled_from([bytes, gzip.compress]), st.integers(0, 150), st.binary(max_size=3))
def test_any_damaged_byte_is_refused_or_harmless(pack, at, junk):
    content = pack(SAMPLE)
    assert bound_or_none(content[:at] + junk + content[at + 1 :]) in (None, 9)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (["--problem=relays"], "proof.json"),
        (["--problem=relays", "--method=mst"], "proof.json.gz"),
        (["--problem=lines"], "proof"),
    ],
)
@pytest.mark.slow
def test_solve_writes_what_verify_checks(cli, options, name):
    solved = cli("solve", "case14", *options, "--out=set.csv", "--certificate", name, "--json")
    bound = 7 if "--problem=lines" in options else 9
    assert json.loads(solved.stdout)["certified_bound"] == bound
    assert f"proves that no valid set has fewer than {bound} " in solved.stderr
    checked = cli("verify", "case14", "set.csv", "--certificate", name)
    assert (
        checked.returncode == 0 and f"holds: no valid set has fewer than {bound}" in checked.stdout
    )
    assert ("Proven minimum" in checked.stdout) == ("--method=mst" not in options)


@pytest.mark.slow
def test_verify_blames_the_certificate_and_not_the_set(cli, write):
    command = ["verify", "case14", SAMPLES / "case14.csv", "--problem=relays", "--certificate"]
    path = write("proof.json", edited(lower_bound=10))
    done = cli(*command, path)
    assert done.returncode == 1 and done.stdout.startswith("Valid: 9 relays.")
    assert "proof.json FAILED: it states a bound of 10" in done.stdout
    done = cli(*command, path, "--json")
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["valid"], verdict["has_certificate"]) == (1, True, False)
    assert verdict["certified_bound"] == 9 and "bound of 10" in verdict["certificate_fault"]
    for unreadable in ("missing.json", "."):
        done = cli(*command, unreadable)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_the_other_way_with_parallel_circuits_is_named(tmp_path):
    path = tmp_path / "proof.json"
    bpsbench.solve("case57", "mst", "relays", parallel="keep").save_certificate(path)
    merged = bpsbench.solve("case57", "mst", "relays")
    verdict = bpsbench.verify("case57", merged.members, "relays", certificate=path)
    assert verdict.certificate_fault == "it is for this grid with --parallel keep, not merge"
    assert verdict.valid and "certificate FAILED" in repr(verdict)


def test_a_sound_certificate_does_not_rescue_an_invalid_set():
    verdict = bpsbench.verify("case14", [0], "relays", certificate=SAMPLES / "case14.json")
    assert verdict.has_certificate and not (verdict.valid or verdict.is_proven)


@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_only_our_own_unedited_file_is_replaced_without_a_copy(write, tmp_path, name):
    path = write(name, "my notes")
    bpsbench.solve("case14").save_certificate(path)
    first = path.read_bytes()
    for case in ("case9", "case14"):
        bpsbench.solve(case).save_certificate(path)
    assert path.read_bytes() == first
    assert [other.read_text() for other in tmp_path.iterdir() if other != path] == ["my notes"]
    text = gzip.decompress(first) if name.endswith(".gz") else first
    assert json.loads(text)["lower_bound"] == 7 and b" " not in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--certificate=own.csv"], "the grid's own file"),
        (["--certificate=."], "this is a folder"),
        (["--certificate=own.csv/proof.json"], "no folder that can be written to"),
        (["--certificate=set.json", "--out=./set.json"], "would replace the file of --out"),
    ],
)
@pytest.mark.slow
def test_a_bad_destination_is_refused_before_the_search(cli, plugin, write, options, cause):
    write("own.csv", as_csv())
    path = plugin(crashes="raise KeyError")
    done = cli("solve", "own.csv", "--plugin", path, "--method=crashes", *options)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and cause in done.stderr


def test_an_invalid_answer_gets_no_certificate(tmp_path):
    with pytest.raises(InputError, match="invalid set cannot be certified"):
        bpsbench.solve("case9", lambda grid: []).save_certificate(tmp_path / "proof.json")
    with pytest.raises(InputError, match="file is None"):
        bpsbench.solve("case9").save_certificate(None)


@pytest.mark.slow
def test_the_files_are_written_even_if_the_reader_of_the_output_has_gone(tmp_path):
    out, proof = tmp_path / "set.csv", tmp_path / "proof.json"
    command = [sys.executable, "-m", "bpsbench", "solve", "case57", "--problem=relays"]
    command += ["--out", out, "--certificate", proof]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert bpsbench.verify_file("case57", out, certificate=proof).has_certificate
