"""Whether the columns of a table of settings are understood well enough to pass a verdict on it.

A column that is not read is always named. It is refused if it could change when a relay trips.
That is judged by the words that engineers use. Of the ANSI device numbers, 50 is an instantaneous
overcurrent relay, 51 an inverse-time one and 67 a directional one. N or G marks earth faults.
"""

import re
from collections.abc import Collection

from bpsbench.errors import InputError
from bpsbench.inputs.tables.cell_values import has_no_value, plain_number
from bpsbench.inputs.tables.headings import SETTING_ROLES, spelling
from bpsbench.inputs.tables.sheet import Sheet


def _in_words(heading: str) -> str:
    """'Inst_Pickup(A)' as 'inst pickup a', and '50P1>>' as '50 p 1 >>'."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[-=]>", " ", heading).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+|>+|%", apart))


def _any_word(patterns: str) -> re.Pattern[str]:
    """To search what ``_in_words`` gives, for any of these patterns as whole words."""
    return re.compile(rf"(?<!\S)(?:{'|'.join(patterns.split())})(?!\S)")


# ---- Headings

_EARTH_FAULT = _any_word(
    r"earth\w* ground\w* gnd neutral residual s?e\s?f (50|51|67)\s[ng] i\s?[eno0](\s\d)?\s>+"
)
_PHASE_FAULT = _any_word(r"phase ph o\s?c (50|51|67)(?!\s[ng]\b)")
_REMARK = _any_word(
    r"(notes?|comments?|remarks?|by)$ date file address engineer author initials reclos\w*"
)
"""A heading with one of these is never a setting, whatever its other words."""
_OTHER_STAGE = _any_word(r"instant\w* i?inst high\s?set definite dt dmt ioc 50 >>+")
_SETTING = _any_word(
    _OTHER_STAGE.pattern + r" \w*(pick\s?up|plug|tms|curve|delay)\w* (time)?dials? characteristic "
    r"idmt adder cti multiplier lever (min|minimum|max|maximum)\s(\w+\s)?time tmin restraint "
    r"blocked blocking disabled out\sof\sservice i\s?p ipu iset ps pcs td tds tsm tp toc 51 67 >"
)
_SETTING_IF_NUMBERS = _any_word("settings? set setpoint threshold start")
_STATE = _any_word("status state enabled active service direction directional dir")
_UNIT = _any_word("units?$")
_UNIT_IN_DOUBT = _any_word(r"% percent p\s?u sec secondary ma x x?in ms cycles")

_IDENTITY = _any_word(
    r"(description|name|id|no|nr|number|group|version)$ ^(relay|line|branch|bus|breaker)$"
)
_CURRENT = _any_word("k?a amps? amperes current tap")
_KNOWN_CURRENT = _any_word(r"fault load rated rating isc ik il flc near far ^ct(?!.*tap)")
_OTHER_FACT = _any_word(
    "kv voltage bay panel feeder substation station area zone region owner length km mva mw year "
    "serial model type make manufacturer vendor asset priority index row order from to ctr vt "
    "ratio time cost role r x b y lat lon installed commissioned tested checked updated revision "
    "rev code tag"
)

# ---- Cells, in lower-case letters and digits alone

SWITCHED_OFF = re.compile("off|no|none|false|0|disabled|inf|infinity")
_NOT_AS_MODELLED = re.compile(
    rf"{SWITCHED_OFF.pattern}|[nr]|nd|oos|open|blocked|inactive|absent|spare|removed|retired|both"
    r"|backward|(out|not|non|decommission|reverse|bidir)\w*|rev"
)
_NAME_OF_A_CURVE = re.compile(r"(iec|ieee|ansi|us)?([snvem]i|lti|dt|u[1-5])|.*(inverse|definite).*")


# What our own files have beside the settings, and the headings by which such a file is known.
_OWN_SIGNS = re.compile("checksum|roleaswritten|breakpoint|near(a|pu)")
_OWN_HEADING = re.compile(
    f"{_OWN_SIGNS.pattern}|far(a|pu)|times|stage|record|circuits|(from|to)(name|kv)|problem"
    r"|(backup|primary)(from|to|circuit)\w*|checkatend|parallel|ties|(scheme|settings)version"
)

# A plug, and a pickup in kA or in multiples of the CT's rating, is below this. A pickup in primary
# amperes, and a plug in percent, is mostly above it.
_HIGHEST_PLUG_A = 20
_HIGHEST_DIAL = 15

_RENAME = (
    "If it is a setting, head it pickup_a (primary amperes), plug (secondary amperes), tms, curve, "
    "tms_min, tms_max, or for an instantaneous stage inst_a and inst_s. No other setting can be "
    "checked. If it does not change when the relay trips, remove it, or end its heading with "
    "'note'."
)
_GIVE_A_UNIT = (
    "Give currents in primary amperes or kA, as in pickup_a or 'Ip (kA)', a plug in secondary "
    "amperes, so that 150% of 1 A is 1.5, and a dial as a plain number."
)


def unit_factor(sheet: Sheet, role: str) -> float:
    """What the numbers of a column that is read are multiplied by: 1000 for kA.

    It is refused if its unit is in doubt, or if the row above says that it is of another kind.
    """
    heading = _whole_heading(sheet, sheet.columns[role])
    words = _in_words(heading)
    is_other_stage = _OTHER_STAGE.search(words) and not role.startswith("inst")
    if role in SETTING_ROLES and (is_other_stage or _is_for_earth_faults_only(words)):
        cause = f"the column {heading!r} is not of the inverse-time stage for phase faults"
        raise InputError(cause, _RENAME, line=sheet.header_line)

    units = set(words.split())
    is_in_ka = "ka" in units or spelling(heading).endswith("ka")
    if (
        (_UNIT_IN_DOUBT.search(words) and role not in ("pickup_pu", "ct_ratio"))
        or (is_in_ka and (words.endswith(" a ka") or not role.endswith("_a")))
        or (role == "tms" and "s" in units)
    ):
        raise _unit_in_doubt(sheet, heading)

    # The manual fixes the unit of our own headings. Under any other, the values must fit the unit.
    numbers = _numbers(sheet.texts(role)) if role in ("pickup_a", "plug") else []
    if numbers and heading.casefold() != role and not is_in_ka and "pri" not in words:
        if role == "pickup_a" and 0 < max(numbers) < _HIGHEST_PLUG_A:
            raise _unit_in_doubt(sheet, heading, ", as its values are low for primary amperes")
        if role == "plug" and min(numbers) > _HIGHEST_PLUG_A:
            raise _unit_in_doubt(sheet, heading, ", as its values look like percentages")
    return 1000 if is_in_ka else 1


def _unit_in_doubt(sheet: Sheet, heading: str, why: str = "") -> InputError:
    cause = f"the unit of {heading!r} is in doubt{why}"
    return InputError(cause, _GIVE_A_UNIT, line=sheet.header_line)


def settings_in(sheets: Collection[Sheet]) -> set[str]:
    """The roles of the setting columns that are filled in any of these sheets."""
    return {role for role in SETTING_ROLES if any(any(sheet.texts(role)) for sheet in sheets)}


def unused_column_notes(
    sheet: Sheet, place: str, given: set[str], unused_roles: Collection[str] = ()
) -> list[str]:
    """Names every column that holds something and is not read, or refuses the table for one.

    ``given`` has the kinds of setting that the whole file gives, as from ``settings_in``.
    """
    unused = [sheet.columns[role] for role in unused_roles if any(sheet.texts(role))]
    for column, texts in sheet.other_columns():
        _refuse_a_possible_setting(sheet, column, texts, given)
        unused.append(column)
    headings = [sheet.heading(column) for column in sorted(unused)]
    if any(_OWN_SIGNS.fullmatch(spelling(heading)) for heading in sheet.header):
        headings = [one for one in headings if not _OWN_HEADING.fullmatch(spelling(one))]
    return [f"Not used: {', '.join(map(repr, headings))}, in {place}."] if headings else []


def _refuse_a_possible_setting(sheet: Sheet, column: int, texts: set[str], given: set[str]) -> None:
    heading = _whole_heading(sheet, column)
    words = _in_words(heading)
    if _REMARK.search(words) or _is_for_earth_faults_only(words):
        return
    values = {_as_value(text) for text in texts if not has_no_value(text)}
    may_be_figures = any(map(str.isdigit, "".join(values))) and not _IDENTITY.search(words)
    is_setting = _SETTING.search(words) or (may_be_figures and _SETTING_IF_NUMBERS.search(words))
    is_about_relays = sheet.columns.keys() & {"relay", "role", "cost", *SETTING_ROLES}
    remedy = _RENAME
    if is_setting:
        if all(map(SWITCHED_OFF.fullmatch, values)):
            return
        if _UNIT_IN_DOUBT.search(words):
            raise _unit_in_doubt(sheet, heading)
        cause = "may be a setting, and is not one that can be read"
    elif _STATE.search(words):
        if not is_about_relays or not any(map(_NOT_AS_MODELLED.fullmatch, values)):
            return
        cause = "says that a relay is out of service, or does not look forward only"
        remedy = "Such a relay cannot be checked. Mark one that is not there as absent in --scheme."
    elif _UNIT.search(words) and any(map(_is_another_unit, texts)):
        cause, remedy = "gives some currents another unit than primary amperes", _GIVE_A_UNIT
    elif "curve" not in sheet.columns and any(map(_NAME_OF_A_CURVE.fullmatch, values)):
        cause = "seems to hold the curves"
    elif lacking := _setting_that_it_could_be(sheet.texts_at(column), column, words, given):
        cause = f"holds numbers, and may be the {lacking} that this table lacks"
    else:
        return
    raise InputError(f"the column {heading!r} {cause}", remedy, line=sheet.header_line)


def _setting_that_it_could_be(texts: list[str], column: int, words: str, given: set[str]) -> str:
    """'pickup' or 'dial' if the file lacks those and this column may hold them. Otherwise ''."""
    is_known = _KNOWN_CURRENT.search(words) or _IDENTITY.search(words)
    if not _CURRENT.search(words):
        is_known = is_known or _OTHER_FACT.search(words)
    if not given or is_known or not (numbers := _numbers(texts)):
        return ""
    row_numbers = list(range(len(numbers) + 1))
    if column == 0 and numbers in (row_numbers[:-1], row_numbers[1:]):  # as pandas writes them
        return ""
    if not given & {"plug", "pickup_a", "pickup_pu"}:
        return "pickup"
    return "dial" if "tms" not in given and max(numbers) <= _HIGHEST_DIAL else ""


def _whole_heading(sheet: Sheet, column: int) -> str:
    """The heading with the cell above it, unless that is a title in the first column."""
    heading = sheet.heading(column)
    for row in sheet.passed_over:
        if row.line + 1 == sheet.header_line and column and row.cell(column) not in heading:
            return f"{row.cell(column)} {heading}"
    return heading


def _is_for_earth_faults_only(words: str) -> bool:
    """Such a setting does not act on a three-phase fault."""
    return bool(_EARTH_FAULT.search(words) and not _PHASE_FAULT.search(words))


def _is_another_unit(text: str) -> bool:
    return _in_words(text) == "ka" or bool(_UNIT_IN_DOUBT.search(_in_words(text)))


def _numbers(texts: list[str]) -> list[float]:
    """Those of the cells that are numbers, with or without a unit."""
    bare = (re.sub(r"(?<=\d)\D+$", "", text) for text in texts)
    return [number for text in bare if (number := plain_number(text)) is not None]


def _as_value(text: str) -> str:
    return "0" if plain_number(text) == 0 else spelling(text)
