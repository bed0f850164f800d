"""The two problems, and the two ways to treat parallel circuits."""

from typing import Literal, get_args

from bpsbench.arguments import wrong_argument
from bpsbench.errors import unknown_name

Problem = Literal["lines", "relays"]
Parallel = Literal["merge", "keep"]

PROBLEMS: tuple[Problem, ...] = get_args(Problem)
PARALLEL_MODES: tuple[Parallel, ...] = get_args(Parallel)


def parse_problem(name: str) -> Problem:
    if not isinstance(name, str):
        raise wrong_argument("problem", name, "'lines' or 'relays'")
    if name not in PROBLEMS:
        raise unknown_name("problem", name, PROBLEMS)
    return name


def parse_parallel(name: str) -> Parallel:
    if not isinstance(name, str):
        raise wrong_argument("parallel", name, "'merge' or 'keep'")
    if name not in PARALLEL_MODES:
        raise unknown_name("parallel mode", name, PARALLEL_MODES)
    return name
