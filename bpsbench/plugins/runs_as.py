"""How a method runs. Its time means little without that, so every table says it."""

from bpsbench.arguments import as_list, wrong_argument

COMPILED, PLAIN_PYTHON, OUTSIDE_SOLVER = "compiled", "plain Python", "outside solver"
NOT_STATED = "not stated"

_KINDS = (COMPILED, PLAIN_PYTHON, OUTSIDE_SOLVER)
_AND = " + "


def parse_runs_as(declared: object) -> str:
    """From one kind or several, as ``@method`` takes them, to 'compiled + outside solver'."""
    by_folded_name = {kind.casefold(): kind for kind in _KINDS}
    kinds = set()
    for item in as_list(declared):
        if not isinstance(item, str) or item.casefold() not in by_folded_name:
            expected = f"one of {', '.join(map(repr, _KINDS))}, or a list of them"
            raise wrong_argument("runs_as", declared, expected)
        kinds.add(by_folded_name[item.casefold()])
    return _AND.join(kind for kind in _KINDS if kind in kinds) or NOT_STATED


def without_compiling(runs_as: str) -> str:
    """How a built-in method runs under ``--interpreted``."""
    return parse_runs_as(runs_as.replace(COMPILED, PLAIN_PYTHON).split(_AND))
