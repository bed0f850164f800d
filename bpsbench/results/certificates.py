"""The certificates of a results folder, by which a stored ``certified_bound`` is checked again."""

import hashlib
import re
from pathlib import Path

from bpsbench.errors import InputError
from bpsbench.inputs.sets.certificate_file import read_certificate, save_certificate
from bpsbench.model.grid import Grid, grid_hash
from bpsbench.model.renumbering import renumbered
from bpsbench.results.records import Run
from bpsbench.text.wording import say_nothing
from bpsbench.verification.certificate import check_certificate
from bpsbench.verification.proof.reading import ProofError

CERTIFICATES_FOLDER = "certificates"
_OWN_NAME = re.compile(rf"{CERTIFICATES_FOLDER}/[0-9a-f]{{32}}\.json\.gz")


def store_certificate(folder: Path, grid: Grid, bound: int, kernels_json: bytes) -> str:
    """Returns its path within the folder. Runs with the same grid and proof share one file."""
    digest = hashlib.sha256(grid_hash(grid).encode() + kernels_json).hexdigest()
    name = f"{CERTIFICATES_FOLDER}/{digest[:32]}.json.gz"
    save_certificate(folder / name, grid, "relays", bound, kernels_json, say_nothing)
    return name


def check_stored_certificate(folder: Path, run: Run, grid: Grid) -> int:
    """The bound that a run's certificate proves. Raises ``ProofError``."""
    if not _OWN_NAME.fullmatch(run.certificate) or run.shuffle < 0:
        raise ProofError("it is not one that `run` stores")
    try:
        content = read_certificate(folder / run.certificate)
    except InputError:
        raise ProofError(f"{run.certificate} is missing or unreadable") from None
    as_the_method_saw_it = renumbered(grid, run.shuffle)[0] if run.shuffle else grid
    return check_certificate(content, as_the_method_saw_it, run.problem)


def remove_unused_certificates(folder: Path, runs: list[Run]) -> None:
    """Those of results that have been replaced. A file of any other name is the user's."""
    used = {run.certificate for run in runs}
    for path in (folder / CERTIFICATES_FOLDER).glob("*.json.gz"):
        name = f"{CERTIFICATES_FOLDER}/{path.name}"
        if _OWN_NAME.fullmatch(name) and name not in used:
            path.unlink()
