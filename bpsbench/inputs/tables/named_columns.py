"""``--columns``: the headings that a user names, and the advice to name them."""

import re
from collections.abc import Mapping, Sequence

from bpsbench.arguments import wrong_argument
from bpsbench.errors import InputError, unknown_name
from bpsbench.text.wording import first_few, printable

ROLES = ("from", "to", "third", "circuit", "rating", "status", "parallel")
NamedColumns = dict[str, str]
"""The heading for each role. An empty one says that no column has that role."""
ColumnsArgument = str | Mapping[str, str] | None

_EXAMPLE = "--columns from=NAME,to=NAME"
_MOST_HEADINGS_SHOWN = 25
_LONGEST_HEADING_SHOWN = 40
# A heading may hold a comma, so only a comma before another `role=` ends it.
_BETWEEN_ITEMS = re.compile(r",(?=\s*\w+\s*=)")


def parse_columns(columns: object) -> NamedColumns:
    """Reads the argument ``"from=A,to=B"`` or ``{"from": "A", "to": "B"}``."""
    if columns is None:
        return {}
    if isinstance(columns, str):
        items = [_role_and_heading(item) for item in _BETWEEN_ITEMS.split(columns)]
    elif isinstance(columns, Mapping):
        items = list(columns.items())
    else:
        raise wrong_argument("columns", columns, "text such as 'from=A,to=B', or such a dict")
    named: NamedColumns = {}
    for given_role, heading in items:
        role = str(given_role).strip().casefold()
        if role not in ROLES:
            raise unknown_name("column role", str(given_role).strip(), ROLES)
        if not isinstance(heading, str | int):
            raise wrong_argument(f"the heading for {role}", heading, "text")
        if role in named:
            raise InputError(f"--columns names the {role} column twice", "Name it once.")
        named[role] = str(heading).strip()
        if role in ("from", "to") and not named[role]:
            raise InputError(f"--columns gives no heading for {role}", f"Write {_EXAMPLE}.")
    return named


def _role_and_heading(item: str) -> tuple[str, str]:
    role, equals, heading = item.partition("=")
    if not equals:
        raise InputError(f"cannot read --columns {item!r}", f"Write {_EXAMPLE}[,rating=NAME...].")
    return role, heading


def option_to_type(named: NamedColumns) -> str:
    """The ``--columns`` option for these headings, quoted for a shell."""
    text = printable(",".join(f"{role}={heading}" for role, heading in named.items()))
    if re.fullmatch(r"[\w=,.:/+-]*", text):
        return f"--columns {text}"
    if re.search(r'["$`!\\]', text):  # a shell acts on these even between double quotes
        return "--columns '{}'".format(text.replace("'", "'\\''"))
    return f'--columns "{text}"'


def listed_headings(headings: Sequence[str]) -> str:
    shown = [repr(heading[:_LONGEST_HEADING_SHOWN]) for heading in headings if heading]
    return first_few(shown, _MOST_HEADINGS_SHOWN) or "none"
