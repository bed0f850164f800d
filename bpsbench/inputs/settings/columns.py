"""Whether the columns of a table of settings are understood well enough to pass a verdict on it.

A column that is not read is always named. It is refused if it could change when a relay trips.
"""

import re
from collections.abc import Collection

from bpsbench.errors import InputError
from bpsbench.inputs.tables.cell_values import has_no_value, plain_number
from bpsbench.inputs.tables.headings import SETTING_ROLES, spelling
from bpsbench.inputs.tables.sheet import Sheet


def _any_word(words: str) -> re.Pattern[str]:
    """To search a heading that ``_in_words`` has prepared."""
    return re.compile(rf"(?<!\S)(?:{'|'.join(words.split())})(?!\S)")


# These cannot bear on a three-phase fault, whatever else the heading says. Of the numbers, 50 is
# ANSI's for an instantaneous relay, 51 for an inverse-time one and 67 for a directional one.
_EARTH_FAULT = _any_word(r"earth\w* ground\w* neutral residual s?ef (50|51|67)\s[ng] i\s?[e0n]\s>+")
_DESCRIPTION = _any_word(
    r"(notes?|comments?|remarks?|description|date|name|by|id|no|nr|number|group|version)$"
    r" ^(relay|line|branch|bus|breaker)$"
)
_SETTING = _any_word(
    r"\w*(pick\s?up|plug|tms|curve|instant|delay|high\s?set)\w* i?inst (time)?dials? "
    r"definite dt dmt idmt adder cti multiplier lever (min|minimum|max|maximum)\s(\w+\s)?time "
    r"tmin blocked blocking disabled restraint i\s?p ipu iset ps psm pcs td tds tsm tp ioc toc "
    r"characteristic 50 51 67 >+"
)
_SETTING_IF_NUMBERS = _any_word("settings? set setpoint threshold start")
_STATE = _any_word("status state enabled active service direction directional dir")
_OTHER_FACT = _any_word(
    "kv voltage bay panel feeder substation station area zone region owner length km rating rated "
    "mva mw load year serial model type make manufacturer vendor asset priority index row order "
    "from to ct ctr vt ratio fault isc ik near far time cost role stage x y lat lon "
    "installed commissioned tested checked updated revision rev code tag"
)
_UNIT_IN_DOUBT = _any_word(r"% percent p\s?u sec secondary ma x x?in ms cycles")

_SWITCHED_OFF = re.compile("off|no|none|false|0|disabled|inf|infinity")
_NOT_AS_MODELLED = re.compile(
    rf"{_SWITCHED_OFF.pattern}|n|out\w*|open|blocked|inactive|rev\w*|backward|non\w*|both|bidir\w*"
)
_NAME_OF_A_CURVE = re.compile(r"(iec|ieee|ansi|us)?([snvem]i|lti|dt|u[1-5])|.*(inverse|definite).*")

# What our own files have beside the settings, and the headings by which such a file is known.
_OWN_SIGNS = re.compile("checksum|roleaswritten|breakpoint|near(a|pu)")
_OWN_HEADING = re.compile(
    f"{_OWN_SIGNS.pattern}|far(a|pu)|times|stage|record|circuits|(from|to)(name|kv)|problem"
    r"|(backup|primary)(from|to|circuit)\w*|checkatend|parallel|(scheme|settings)version"
)

# A pickup in secondary amperes, in kA or in multiples of the CT's rating is below this.
_LEAST_PLAUSIBLE_PICKUP_A = 20

_RENAME = (
    "If it is a setting, head it pickup_a (primary amperes), plug (secondary amperes), tms, curve, "
    "or for an instantaneous stage inst_a and inst_s. No other setting can be checked. If it does "
    "not change when the relay trips, remove it, or end its heading with 'note'."
)
_GIVE_A_UNIT = (
    "Give currents in primary amperes or kA, as in pickup_a or 'Ip (kA)', a plug in secondary "
    "amperes, so that 150% of 1 A is 1.5, and a dial as a plain number."
)


def unit_factor(sheet: Sheet, role: str) -> float:
    """What a column's numbers are multiplied by: 1000 for kA. A unit in doubt is refused."""
    heading = sheet.heading(sheet.columns[role])
    words = _in_words(heading)
    is_in_ka = spelling(heading).endswith("ka") or "ka" in words.split()
    has_other_unit = role not in ("pickup_pu", "ct_ratio") and _UNIT_IN_DOUBT.search(words)
    if has_other_unit or (is_in_ka and ("a" in words.split() or not role.endswith("_a"))):
        raise _unit_in_doubt(sheet, heading)
    is_primary = is_in_ka or "pri" in words or spelling(heading) == "pickupa"
    if role == "pickup_a" and not is_primary:
        numbers = _numbers(sheet.texts(role))
        if numbers and 0 < max(numbers) < _LEAST_PLAUSIBLE_PICKUP_A:
            raise _unit_in_doubt(sheet, heading, ", as its values are low for primary amperes")
    return 1000 if is_in_ka else 1


def _unit_in_doubt(sheet: Sheet, heading: str, why: str = "") -> InputError:
    cause = f"the unit of {heading!r} is in doubt{why}"
    return InputError(cause, _GIVE_A_UNIT, line=sheet.header_line)


def unused_column_notes(sheet: Sheet, place: str, unused_roles: Collection[str] = ()) -> list[str]:
    """Names every column that holds something and is not read, or refuses the table for one."""
    unused = [sheet.columns[role] for role in unused_roles if any(sheet.texts(role))]
    for column, texts in sheet.other_columns():
        _refuse_a_possible_setting(sheet, column, {one for one in texts if not has_no_value(one)})
        unused.append(column)
    headings = [sheet.heading(column) for column in sorted(unused)]
    if any(_OWN_SIGNS.fullmatch(spelling(heading)) for heading in sheet.header):
        headings = [one for one in headings if not _OWN_HEADING.fullmatch(spelling(one))]
    return [f"Not used: {', '.join(map(repr, headings))}, in {place}."] if headings else []


def _refuse_a_possible_setting(sheet: Sheet, column: int, texts: set[str]) -> None:
    heading = sheet.heading(column)
    words, values = _in_words(heading), set(map(_as_value, texts))
    is_earth_only = _EARTH_FAULT.search(words) and "phase" not in words
    if is_earth_only or _DESCRIPTION.search(words):
        return
    has_digits = any(character.isdigit() for text in texts for character in text)
    is_setting = _SETTING.search(words) or (has_digits and _SETTING_IF_NUMBERS.search(words))
    is_about_relays = "relay" in sheet.columns or sheet.columns.keys() & SETTING_ROLES.keys()
    remedy = _RENAME
    if is_setting and not all(map(_SWITCHED_OFF.fullmatch, values)):
        if _UNIT_IN_DOUBT.search(words):
            raise _unit_in_doubt(sheet, heading)
        cause = "may be a setting, and is not one that can be read"
    elif is_about_relays and _STATE.search(words) and any(map(_NOT_AS_MODELLED.fullmatch, values)):
        cause = "says that a relay is out of service, or does not look forward only"
        remedy = "Such a relay cannot be checked. Remove one that is not there, or mark it absent."
    elif "curve" not in sheet.columns and any(map(_NAME_OF_A_CURVE.fullmatch, values)):
        cause = "seems to hold the curves"
    elif (lacking := _lacking_setting(sheet)) and _holds_unknown_numbers(sheet, column, words):
        cause = f"holds numbers, and may be the {lacking} that this table lacks"
    else:
        return
    raise InputError(f"the column {heading!r} {cause}", remedy, line=sheet.header_line)


def _lacking_setting(sheet: Sheet) -> str:
    """For a table that has some settings."""
    filled = {role for role in SETTING_ROLES if any(sheet.texts(role))}
    if filled and not filled & {"plug", "pickup_a", "pickup_pu"}:
        return "pickup"
    return "dial" if filled and "tms" not in filled else ""


def _holds_unknown_numbers(sheet: Sheet, column: int, words: str) -> bool:
    """Numbers that only count the rows, as pandas writes them, are known."""
    numbers = _numbers(sheet.texts_at(column))
    if not numbers or _OTHER_FACT.search(words) or _STATE.search(words):
        return False
    counts_rows = numbers[0] in (0, 1) and numbers == [
        numbers[0] + at for at in range(len(numbers))
    ]
    return not (column == 0 and counts_rows)


def _numbers(texts: list[str]) -> list[float]:
    """Those of the cells that are numbers, with or without a unit."""
    bare = (re.sub(r"(?i)\s*(k?a|s|%)$", "", text) for text in texts)
    return [number for text in bare if (number := plain_number(text)) is not None]


def _as_value(text: str) -> str:
    return "0" if plain_number(text) == 0 else spelling(text)


def _in_words(heading: str) -> str:
    """'Inst_Pickup(A)' as 'inst pickup a', and '50P1>>' as '50 p 1 >>'."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[-=]>", " ", heading).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+|>+|%", apart))
