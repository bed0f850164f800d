"""Results with chosen sizes and times, for the tests of tables and plots. No set is in them."""

from bpsbench.results.records import Run
from bpsbench.results.results import Results
from bpsbench.results.stored_grid import StoredGrid


def made_up(lines_of_case, methods, problem="relays", **fields_of):
    """Each further argument is a field of a run, as a function of its method and its lines."""
    results = Results(machines={"here": {"processor": "Intel(R) Xeon(R) Gold 6248R CPU @ 3.00GHz"}})
    fields_of = {"size": lambda method, lines: lines // 4, "cpu_s": lambda *_: 0.001} | fields_of
    for case, lines in lines_of_case.items():
        results.grids[case] = StoredGrid(lines, lines, lines // 4, "merge", True, {})
        for method in methods:
            own = {"status": "ok", "certified_bound": lines // 4}
            own |= {key: of(method, lines) for key, of in fields_of.items()}
            results.runs.append(Run(case, method, problem, machine="here", grid_hash=case, **own))
    return results
