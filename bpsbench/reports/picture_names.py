"""The names of a report's pictures, known without importing Matplotlib."""

from bpsbench.model.problems import PROBLEMS

PLOT_KINDS = (
    *("ranking", "size-profile", "gap-against-time", "size-against-time"),
    *("resettings-against-size", "profile", "time-against-size"),
)
"""In the order of the page: the quality of the sets comes before their time."""
DRAWING_STEMS = tuple(f"grid-{number}" for number in range(1, 41))


def plot_stem(problem: str, kind: str) -> str:
    return f"{problem}-{kind}"


def picture_stems() -> list[str]:
    plots = [plot_stem(problem, kind) for problem in PROBLEMS for kind in PLOT_KINDS]
    return [*plots, *DRAWING_STEMS]
