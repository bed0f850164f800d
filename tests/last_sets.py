"""Calls methods that yield their sets, for tests that want only the last."""

from bpsbench.runner.timing import run_to_end
from bpsbench_methods import tree_cover as package


def last_set(returned):
    yielded = []
    outcome = run_to_end(returned, lambda one: yielded.append(one) or True)
    return yielded[-1] if type(outcome) is object else outcome


def tree_cover(*arguments, **options):
    return last_set(package.tree_cover(*arguments, **options))
