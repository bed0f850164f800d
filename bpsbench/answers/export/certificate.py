"""Saves the proof of an answer's bound, for anyone to check."""

import os
from pathlib import Path

from bpsbench.answers.export.files import refuse_the_grids_own_file
from bpsbench.errors import InputError
from bpsbench.inputs.sets.certificate_file import save_certificate
from bpsbench.model.case import Case
from bpsbench.model.problems import Problem
from bpsbench.text.wording import Notify
from bpsbench.verification.bounds import reduced_bound
from bpsbench.verification.certificate import NOT_UNDER_THIS_SCHEME
from bpsbench.verification.loops import lines_on_absent_cycles
from bpsbench.verification.verdict import Verdict


def check_certificate_export(case: Case, problem: Problem, path: Path) -> None:
    """Refuses what could not be written. It needs no answer, so it can come before the search."""
    if problem == "relays" and len(lines_on_absent_cycles(case.grid)):
        raise InputError(NOT_UNDER_THIS_SCHEME, "Leave out the certificate.")
    refuse_the_grids_own_file(case, path)
    if path.is_dir():
        raise InputError("this is a folder", "Give a name such as proof.json.gz.", file=path)
    if path.exists() and not path.is_file():  # a device or a pipe
        return
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        cause = f"{folder} is no folder that can be written to"
        raise InputError(cause, "Choose another place.", file=path)


def export_certificate(
    case: Case, verdict: Verdict, kernels_json: bytes, path: Path, notify: Notify
) -> int:
    """Returns the bound that the file proves."""
    check_certificate_export(case, verdict.problem, path)
    bound = verdict.certified_bound
    if verdict.problem == "relays" and not verdict.has_certificate and not verdict.is_proven:
        bound = reduced_bound(case.grid)  # which a large grid has been spared so far
    save_certificate(path, case.grid, verdict.problem, bound, kernels_json, notify)
    return bound
