"""Which column has which role, by the usual spellings of its heading or by ``--columns``."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from bpsbench.errors import InputError
from bpsbench.inputs.tables.named_columns import NamedColumns, option_to_type
from bpsbench.inputs.tables.sheet import Sheet

ColumnFinder = Callable[[Sequence[str], int | None], dict[str, int]]
"""From a row and its line to the column of each role; empty if that row is no header."""

# Every spelling is in lower-case letters and digits alone. In each list the best comes first.
_NUMBER = "(?:id|no|nr|num|number)?"
_BUS = f"(?:bus|node|busbar|station|substation|end)?{_NUMBER}"
_NAME = "(?:bus|node|busbar|station|substation)?name"
_FROM = [
    f"(?:from|source|start|sending){_BUS}|(?:bus|node)(?:from|1|a|i)|f(?:r)?bus|ibus|i|src",
    f"from{_NAME}",
]
_TO = [
    f"(?:to|target|end|receiving){_BUS}|(?:bus|node)(?:to|2|b|j)|tbus|jbus|j|dst",
    f"to{_NAME}",
]
_CIRCUIT = [f"(?:line)?(?:circuit|ckt|cct|circ){_NUMBER}", "id"]


def _side(sides: str) -> list[str]:
    bus = f"(?:{sides})(?:side)?(?:bus|node|terminal)"
    return [f"{bus}{_NUMBER}|(?:bus|node)(?:{sides})", f"{bus}name"]


_THIRD = [f"(?:bus|node)(?:3|c|k){_NUMBER}|kbus", *_side("mv|tv|tertiary|third|last")]
_TRANSFORMER_ENDS = {"from": _side("hv|high|primary"), "to": _side("lv|low|secondary")}
# The ways to head a branch's buses. PyPSA's is first, as its bus1 is everyone else's from bus.
_ENDS = [
    {"from": ["(?:bus|node)0"], "to": ["(?:bus|node)1"], "third": ["(?:bus|node)2"]},
    {"from": _FROM, "to": _TO, "third": _THIRD},
    {**_TRANSFORMER_ENDS, "third": _THIRD},
]
_RATING = "(?:rating|rate|limit|lim|capacity)"
_OTHER_ROLES = {
    "circuit": _CIRCUIT,
    "rating": [
        f"(?:mva|thermal|line|normal)?{_RATING}(?:mva)?(?:a|1)?(?:mva)?"
        "|mva|smax(?:mva)?|snom|snmva|maxmva"
    ],
    "status": ["(?:br|branch|line)?(?:status|stat|state)|st|inservice|closed|active|enabled"],
    "parallel": [
        "(?:n|no|nr|num|number)?(?:of)?(?:parallels?(?:lines|circuits|systems|count)?|circuits)"
        "|circuitcount"
    ],
}
# Failing a plain heading, the first rating for normal operation is used, such as the winter's.
_NORMAL = "(?:cont|continuous|norm|normal|nominal|thermal|static|winter|summer|spring|autumn|mva)"
_QUALIFIED_RATING = re.compile(
    f"{_NORMAL}{{0,3}}{_RATING}(?:a|1)?{_NORMAL}{{0,2}}(?:iasmva|inmva)?"
    f"|{_NORMAL}{{1,2}}mva|(?:rated|nominal)(?:power)?mva|(?:snom|srated)mva"
)
_SET_ROLES = {
    "from": _FROM,
    "to": _TO,
    "circuit": _CIRCUIT,
    "record": ["record"],
    "stage": ["stage"],
}
_SCHEME_ROLES = {
    **_SET_ROLES,
    "role": ["roles?"],
    "cost": ["costs?", "costs?[a-z]{1,5}|weights?"],
    "merged circuits": ["mergedcircuits"],
    "role as written": ["roleaswritten"],
    "cost as written": ["costaswritten"],
}
_AMPERES = "(?:primary|prim|pri)?(?:k?a|amps|amperes)?(?:primary|prim|pri)?"
CT_RATIO_ROLE = {"ct_ratio": ["ct(?:r|ratio)?"]}
SETTING_ROLES = {
    "plug": ["(?:plugs?(?:setting)?|ps|pcs)(?:a)?"],
    "pickup_a": [f"(?:phase)?(?:pickups?(?:current|setting)?|i(?:p|s|set|pickup|above)){_AMPERES}"],
    "pickup_pu": ["pickups?(?:current)?pu"],
    "tms": ["tms|tds|td|tsm|(?:time)?dials?(?:setting)?|time(?:setting)?multiplier(?:setting)?"],
    "curve": ["curves?(?:type|name)?|characteristic"],
    "inst_a": ["instk?a"],
    "inst_s": ["insts"],
    "tms_min": ["(?:tms|tds|dial)min|min(?:tms|tds|dial)"],
    "tms_max": ["(?:tms|tds|dial)max|max(?:tms|tds|dial)"],
}
# What sets the heading of a branch's first bus apart from that of its second.
_FIRST_AND_SECOND = (
    "0/1 1/2 a/b i/j from/to start/end hv/lv primary/secondary "
    "von/nach van/naar de/vers desde/hasta"
)
_BUS_LIKE = re.compile("bus|node|station|terminal|vertex|vid|knoten|noeud|nudo|barra|^(?:end|sub)$")


def spelling(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.casefold())


def _spelling_with_signs(heading: str) -> str:
    """Keeps the signs that matter in a setting's heading: I> differs from I>> and from I."""
    return spelling(re.sub("(?<![-=])>", "above", heading).replace("%", "pct"))


def is_headed(sheet: Sheet, column: int, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(spelling(heading)) for heading in sheet.headings(column))


def set_columns(cells: Sequence[str], line: int | None) -> dict[str, int]:
    """The ``ColumnFinder`` for a set of lines or relays."""
    return columns_by_role(cells, line, _SET_ROLES)


def scheme_columns(cells: Sequence[str], line: int | None) -> dict[str, int]:
    """The ``ColumnFinder`` for a protection scheme, which needs a role, a cost or a setting."""
    columns = columns_by_role(cells, line, _SCHEME_ROLES)
    says_something = columns.keys() & {"role", "cost"} or any(map(is_setting_heading, cells))
    return columns if says_something else {}


def grid_setting_columns(cells: Sequence[str], line: int | None) -> dict[str, int]:
    """The ``ColumnFinder`` for the settings of a grid's relays, in a scheme or by themselves."""
    return columns_by_role(cells, line, _SCHEME_ROLES | CT_RATIO_ROLE | SETTING_ROLES)


def is_setting_heading(heading: str) -> bool:
    return bool(_matches([_spelling_with_signs(heading)], SETTING_ROLES))


def columns_by_role(
    cells: Sequence[str],
    line: int | None,
    spellings: dict[str, list[str]],
    needed: Sequence[str] = ("from", "to"),
) -> dict[str, int]:
    found = _matches_with_ends_alike([_spelling_with_signs(cell) for cell in cells], spellings, {})
    if not all(role in found for role in needed):
        return {}
    for role, rivals in found.items():
        if len(rivals) > 1:
            raise InputError(_both_could_be(role, cells, rivals), "Rename one.", line=line)
    return {role: matches[0] for role, matches in found.items()}


def branch_columns(named: NamedColumns, cells: Sequence[str], line: int | None) -> dict[str, int]:
    """The ``ColumnFinder`` for a list of branches, once ``named`` is bound with ``partial``.

    If this row lacks the heading that the user named for a role, the usual spellings are tried,
    because the sheets of one workbook need not all be headed alike.
    """
    chosen = {role: columns_headed(heading, cells) for role, heading in named.items()}
    chosen = {role: matches for role, matches in chosen.items() if matches or not named[role]}
    taken = {column for matches in chosen.values() for column in matches}
    names = ["" if column in taken else spelling(cell) for column, cell in enumerate(cells)]
    chosen_ends = {role: spelling(named[role]) for role in chosen.keys() & {"from", "to"}}
    for ends in _ENDS:
        found = _matches_with_ends_alike(names, ends, chosen_ends) | chosen
        if "from" in found and "to" in found:
            break
    else:
        return {}
    found = _matches(names, _OTHER_ROLES) | found
    first = found["from"][0]
    if names[first : first + 3] == ["i", "j", "k"]:  # as in PSS/E; elsewhere K is a tap ratio
        found.setdefault("third", [first + 2])
    if "rating" not in found:
        ratings = [at for at, name in enumerate(names) if _QUALIFIED_RATING.fullmatch(name)]
        found["rating"] = ratings[:1]
    if found["from"] == found["to"]:
        cause = "--columns gives one heading for both from and to"
        raise InputError(cause, "Give the two columns headings of their own.", line=line)
    for role, rivals in found.items():
        if len(rivals) > 1:
            remedy = "Rename one."
            if cells[rivals[0]] != cells[rivals[1]]:
                remedy = f"Choose one, as in `{option_to_type(named | {role: cells[rivals[0]]})}`."
            raise InputError(_both_could_be(role, cells, rivals), remedy, line=line)
    return {role: matches[0] for role, matches in found.items() if matches}


def columns_headed(heading: str, cells: Sequence[str]) -> list[int]:
    """The columns with this exact heading, or else with it in another case or punctuation."""
    if not heading:
        return []
    exact = [column for column, cell in enumerate(cells) if cell == heading]
    wanted = _letters_and_digits(heading) or heading
    return exact or [at for at, cell in enumerate(cells) if _letters_and_digits(cell) == wanted]


def transformer_columns(cells: Sequence[str]) -> list[int]:
    """The columns of the high and the low side, if there are both."""
    found = _matches([spelling(cell) for cell in cells], _TRANSFORMER_ENDS)
    return [matches[0] for matches in found.values()] if len(found) == 2 else []


def likely_ends(cells: Sequence[str]) -> NamedColumns:
    """Two headings that differ as those of a branch's buses would, such as v_id_1 and v_id_2."""
    heading_of = {spelling(cell): cell for cell in cells}
    for name, heading in heading_of.items():
        for first, second in (pair.split("/") for pair in _FIRST_AND_SECOND.split()):
            before, mark, after = name.rpartition(first)
            names_a_bus = _BUS_LIKE.search(before + after) or (name == first and len(first) > 1)
            if mark and names_a_bus and before + second + after in heading_of:
                return {"from": heading, "to": heading_of[before + second + after]}
    return {}


def _letters_and_digits(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _matches(names: list[str], spellings_by_role: dict[str, list[str]]) -> dict[str, list[int]]:
    """For each role, the columns that match the first of its patterns that any column matches."""
    found = {}
    for role, patterns in spellings_by_role.items():
        for pattern in map(re.compile, patterns):
            if matches := [at for at, name in enumerate(names) if pattern.fullmatch(name)]:
                found[role] = matches
                break
    return found


def _matches_with_ends_alike(
    names: list[str], spellings_by_role: dict[str, list[str]], chosen_ends: dict[str, str]
) -> dict[str, list[int]]:
    """A bus's number is preferred to its name. But if one end goes by name, so do all that can.

    ``chosen_ends`` has the spelling of any from or to heading that the user has named.
    """
    found = _matches(names, spellings_by_role)
    ends = {role: names[found[role][0]] for role in ("from", "to") if role in found} | chosen_ends
    if any(heading.endswith("name") for heading in ends.values()):
        of_buses = {role: spellings_by_role[role] for role in found.keys() & {*ends, "third"}}
        found |= _matches([name if name.endswith("name") else "" for name in names], of_buses)
    return found


def _both_could_be(role: str, cells: Sequence[str], rivals: list[int]) -> str:
    return f"both {cells[rivals[0]]!r} and {cells[rivals[1]]!r} could be the {role} column"
