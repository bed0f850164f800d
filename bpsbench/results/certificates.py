"""The certificates of a results folder, by which a stored ``certified_bound`` is checked again."""

import hashlib
import re
from pathlib import Path

from bpsbench.errors import InputError
from bpsbench.inputs.best_known import best_known
from bpsbench.inputs.sets.certificate_file import read_certificate, save_certificate
from bpsbench.model.grid import Grid, grid_hash
from bpsbench.model.problems import Problem
from bpsbench.model.rebuilding import renumbered
from bpsbench.results.records import Run
from bpsbench.results.stored_grid import StoredGrid
from bpsbench.verification.bounds import certified_bound
from bpsbench.verification.certificate import check_certificate
from bpsbench.verification.costs import least_cost_of_size
from bpsbench.verification.proof.reading import ProofError

CERTIFICATES_FOLDER = "certificates"
_OWN_NAME = re.compile(rf"{CERTIFICATES_FOLDER}/[0-9a-f]{{32}}\.json\.gz")


def store_certificate(folder: Path, grid: Grid, bound: int, kernels_json: bytes) -> str:
    """Saves a proof and returns its path within the folder. Runs with equal proofs share a file."""
    digest = hashlib.sha256(grid_hash(grid).encode() + kernels_json).hexdigest()
    name = f"{CERTIFICATES_FOLDER}/{digest[:32]}.json.gz"
    save_certificate(folder / name, grid, "relays", bound, kernels_json)
    return name


def check_stored_certificate(folder: Path, run: Run, grid: Grid) -> int:
    """Returns the bound that a run's certificate proves, or raises ``ProofError``."""
    if not _OWN_NAME.fullmatch(run.certificate) or run.shuffle < 0:
        raise ProofError("it is not one that `run` stores")
    try:
        content = read_certificate(folder / run.certificate)
    except InputError:
        raise ProofError(f"{run.certificate} is missing or unreadable") from None
    as_the_method_saw_it = renumbered(grid, run.shuffle)[0] if run.shuffle else grid
    return check_certificate(content, as_the_method_saw_it, run.problem)


def remove_unused_certificates(folder: Path, runs: list[Run]) -> None:
    """Deletes the certificates that no run refers to. Files that ``run`` did not name are kept."""
    used = {run.certificate for run in runs}
    for path in (folder / CERTIFICATES_FOLDER).glob("*.json.gz"):
        name = f"{CERTIFICATES_FOLDER}/{path.name}"
        if _OWN_NAME.fullmatch(name) and name not in used:
            path.unlink()


def highest_certified_bounds(
    runs: list[Run], grids: dict[str, StoredGrid]
) -> dict[tuple[str, Problem], int]:
    """For each grid hash and problem, the highest bound of the catalogue and the valid runs."""
    valid_runs: dict[tuple[str, Problem], list[Run]] = {}
    for run in runs:
        own = valid_runs.setdefault((run.grid_hash, run.problem), [])
        if run.status == "ok":
            own.append(run)
    return {
        (digest, problem): _bound(digest, grids.get(digest), problem, own)
        for (digest, problem), own in valid_runs.items()
    }


def _bound(digest: str, stored: StoredGrid | None, problem: Problem, valid_runs: list[Run]) -> int:
    best = best_known(digest, problem)
    of_catalogue = best.certified_bound if best else 0
    proven = max([of_catalogue, *(run.certified_bound or 0 for run in valid_runs)])
    if stored is None or stored.grid is None:
        return proven
    # If a run has no certified bound, its claim counts as far as it can be checked without a proof.
    unchecked = [run.lower_bound or 0 for run in valid_runs if run.certified_bound is None]
    return certified_bound(
        stored.grid,
        problem,
        valid_size=min((run.size or 0 for run in valid_runs), default=None),
        claimed=max(unchecked, default=0),
        proven=proven,
    )


def score_bound(stored: StoredGrid | None, size_bound: int, problem: Problem) -> float:
    """The bound on a run's ``score`` that follows from a bound on its size."""
    if stored and stored.has_scheme and stored.grid:
        return least_cost_of_size(stored.grid, size_bound, problem)
    return size_bound
