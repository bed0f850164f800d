"""Which methods take part in a study, and for which problems."""

from itertools import product
from typing import NamedTuple

from bpsbench.measures.operability import Operability
from bpsbench.model.problems import PROBLEMS, Problem
from bpsbench.plugins.choosing import Choice, choices_of, likely_problem
from bpsbench.plugins.method import Method
from bpsbench.plugins.method_spec import MethodSpec, parse_specs
from bpsbench.plugins.registry import MissingMethodError, Registry
from bpsbench.studies.study import Study


class SelectedMethod(NamedTuple):
    """One row of a problem's table."""

    spec: MethodSpec
    problem: Problem
    method: Method | None
    """None if the method of that name does not solve this problem, or is missing."""
    is_missing: bool = False
    """True if no method has this name while a plug-in, which may define it, failed to load."""


def selected_methods(study: Study, registry: Registry) -> list[SelectedMethod]:
    """Pairs the methods with their problems. One that cannot solve the study's gets a row too.

    A scheme is about relays, so a study with one includes lines only on request, or for a named
    method that solves nothing else. ``operable`` is slow, so it is a default only with ``opf``.
    """
    posed = study.problem
    problems = PROBLEMS if posed is None else (posed,)
    likely = likely_problem(study.loading.get("scheme"))
    measures_lines = any(measure.problem == "lines" for measure in study.measures)
    prefers_relays = likely == "relays" and posed is None and not measures_lines
    if not study.methods:
        return [
            SelectedMethod(MethodSpec(method.name), problem, method)
            for problem in problems
            for method in registry.methods.values()
            if method.problem == problem and not (prefers_relays and problem == "lines")
            if Operability in study.measures or not (method.is_built_in and method.needs_ac_network)
            if not method.runs_only_when_named
        ]
    chosen: dict[str, Choice] = {}  # by name, so that a method that is given twice runs once
    missing: dict[str, MethodSpec] = {}
    for source in study.methods:
        try:
            choices = choices_of(registry, source, posed, likely)
        except MissingMethodError:
            missing |= {str(spec): spec for spec in parse_specs(str(source))}
            continue
        for choice in choices:
            chosen.setdefault(str(choice.spec), choice).methods.update(choice.methods)
    selected = [
        SelectedMethod(spec, problem, methods.get(problem))
        for problem, (spec, methods) in product(problems, chosen.values())
        if (problem in methods or posed)
        and not (prefers_relays and problem == "lines" and "relays" in methods)
    ]
    # Nothing tells which problem a missing method solves, so it gets a row in each table.
    tabled = dict.fromkeys(one.problem for one in selected) or [posed or likely]
    pairs = product(tabled, missing.values())
    return selected + [
        SelectedMethod(spec, problem, None, is_missing=True) for problem, spec in pairs
    ]
