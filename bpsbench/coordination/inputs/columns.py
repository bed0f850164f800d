"""Whether the columns of a table of settings are understood well enough to pass a verdict on it.

A column that is not read is always named. It is refused if it could change when a relay trips.
"""

import re
from collections.abc import Collection

from bpsbench.coordination.inputs import vocabulary
from bpsbench.coordination.inputs.vocabulary import in_words
from bpsbench.errors import InputError
from bpsbench.inputs.tables.cell_values import has_no_value, plain_number
from bpsbench.inputs.tables.headings import SETTING_ROLES, spelling
from bpsbench.inputs.tables.sheet import Sheet

# What our own files have beside the settings, and the headings by which such a file is known.
_OWN_SIGNS = re.compile("checksum|roleaswritten|breakpoint|near(a|pu)")
_OWN_HEADING = re.compile(
    f"{_OWN_SIGNS.pattern}|far(a|pu)|times|stage|record|circuits|(from|to)(name|kv)|problem"
    r"|(backup|primary)(from|to|circuit)\w*|checkatend|parallel|(scheme|settings)version"
)

# A plug, and a pickup in kA or in multiples of the CT's rating, is below this. A pickup in primary
# amperes, and a plug in percent, is mostly above it.
_HIGHEST_PLUG_A = 20
_HIGHEST_DIAL = 15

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
    """What the numbers of a column that is read are multiplied by: 1000 for kA.

    It is refused if its unit is in doubt, or if the row above says that it is of another kind.
    """
    heading = _whole_heading(sheet, sheet.columns[role])
    words = in_words(heading)
    is_other_stage = vocabulary.OTHER_STAGE.search(words) and not role.startswith("inst")
    if role in SETTING_ROLES and (is_other_stage or _is_for_earth_faults_only(words)):
        cause = f"the column {heading!r} is not of the inverse-time stage for phase faults"
        raise InputError(cause, _RENAME, line=sheet.header_line)

    units = set(words.split())
    is_in_ka = "ka" in units or spelling(heading).endswith("ka")
    if (
        (vocabulary.UNIT_IN_DOUBT.search(words) and role not in ("pickup_pu", "ct_ratio"))
        or (is_in_ka and (words.endswith(" a ka") or not role.endswith("_a")))
        or (role == "tms" and "s" in units)
    ):
        raise _unit_in_doubt(sheet, heading)

    # Under our own headings, the manual has said what the unit is.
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
    """The roles of the columns that give any."""
    return {role for role in SETTING_ROLES if any(any(sheet.texts(role)) for sheet in sheets)}


def unused_column_notes(
    sheet: Sheet, place: str, given: set[str], unused_roles: Collection[str] = ()
) -> list[str]:
    """Names every column that holds something and is not read, or refuses the table for one.

    ``given`` is ``settings_in`` all the sheets of its file.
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
    words = in_words(heading)
    if vocabulary.REMARK.search(words) or _is_for_earth_faults_only(words):
        return
    values = {_as_value(text) for text in texts if not has_no_value(text)}
    may_be_figures = any(map(str.isdigit, "".join(values))) and not vocabulary.IDENTITY.search(
        words
    )
    is_setting = vocabulary.SETTING.search(words) or (
        may_be_figures and vocabulary.SETTING_IF_NUMBERS.search(words)
    )
    is_about_relays = sheet.columns.keys() & {"relay", "role", "cost", *SETTING_ROLES}
    remedy = _RENAME
    if is_setting:
        if all(map(vocabulary.SWITCHED_OFF.fullmatch, values)):
            return
        if vocabulary.UNIT_IN_DOUBT.search(words):
            raise _unit_in_doubt(sheet, heading)
        cause = "may be a setting, and is not one that can be read"
    elif vocabulary.STATE.search(words):
        if not is_about_relays or not any(map(vocabulary.NOT_AS_MODELLED.fullmatch, values)):
            return
        cause = "says that a relay is out of service, or does not look forward only"
        remedy = "Such a relay cannot be checked. Mark one that is not there as absent in --scheme."
    elif vocabulary.UNIT.search(words) and any(map(_is_another_unit, texts)):
        cause, remedy = "gives some currents another unit than primary amperes", _GIVE_A_UNIT
    elif "curve" not in sheet.columns and any(map(vocabulary.NAME_OF_A_CURVE.fullmatch, values)):
        cause = "seems to hold the curves"
    elif lacking := _setting_that_it_could_be(sheet.texts_at(column), column, words, given):
        cause = f"holds numbers, and may be the {lacking} that this table lacks"
    else:
        return
    raise InputError(f"the column {heading!r} {cause}", remedy, line=sheet.header_line)


def _setting_that_it_could_be(texts: list[str], column: int, words: str, given: set[str]) -> str:
    """For unknown numbers in a file that has some settings, but no pickups or no dials."""
    is_known = vocabulary.KNOWN_CURRENT.search(words) or vocabulary.IDENTITY.search(words)
    if not vocabulary.CURRENT.search(words):
        is_known = is_known or vocabulary.OTHER_FACT.search(words)
    if not given or is_known or not (numbers := _numbers(texts)):
        return ""
    row_numbers = list(range(len(numbers) + 1))
    if column == 0 and numbers in (row_numbers[:-1], row_numbers[1:]):  # as pandas writes them
        return ""
    if not given & {"plug", "pickup_a", "pickup_pu"}:
        return "pickup"
    return "dial" if "tms" not in given and max(numbers) <= _HIGHEST_DIAL else ""


def _whole_heading(sheet: Sheet, column: int) -> str:
    """With what stands right above it, unless that is a title in the first column."""
    heading = sheet.heading(column)
    for row in sheet.passed_over:
        if row.line + 1 == sheet.header_line and column and row.cell(column) not in heading:
            return f"{row.cell(column)} {heading}"
    return heading


def _is_for_earth_faults_only(words: str) -> bool:
    """Such a setting does not act on a three-phase fault."""
    return bool(vocabulary.EARTH_FAULT.search(words) and not vocabulary.PHASE_FAULT.search(words))


def _is_another_unit(text: str) -> bool:
    return in_words(text) == "ka" or bool(vocabulary.UNIT_IN_DOUBT.search(in_words(text)))


def _numbers(texts: list[str]) -> list[float]:
    """Those of the cells that are numbers, with or without a unit."""
    bare = (re.sub(r"(?<=\d)\D+$", "", text) for text in texts)
    return [number for text in bare if (number := plain_number(text)) is not None]


def _as_value(text: str) -> str:
    return "0" if plain_number(text) == 0 else spelling(text)
