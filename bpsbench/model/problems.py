"""The two problems, and the two ways to treat parallel circuits."""

from typing import Literal, get_args

from bpsbench.errors import unknown_name

Problem = Literal["lines", "relays"]
Parallel = Literal["merge", "keep"]

PROBLEMS: tuple[Problem, ...] = get_args(Problem)
PARALLEL_MODES: tuple[Parallel, ...] = get_args(Parallel)


def parse_problem(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown_name("problem", str(name), PROBLEMS)
    return name


def parse_parallel(name: str) -> Parallel:
    if name not in PARALLEL_MODES:
        raise unknown_name("parallel mode", str(name), PARALLEL_MODES)
    return name
