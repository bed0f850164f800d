"""What a RAW record can be, to judge by its fields alone.

A file need not state its version, and may leave sections out. So the place of a record is not
enough to say what it is. Each test here is true only of a record that is plainly of its kind.
"""

import math
import re

from bpsbench.inputs.psse.records import QUOTES, Record, as_number, unquoted

_WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,18}")
_BUS_TYPES = ("1", "2", "3", "4")
_STATUSES = ("0", "1")


def is_bus(fields: list[str]) -> bool:
    """A bus record of version 24 or later."""
    bus, name, base_kv, bus_type = _leading(fields, 4)
    has_rest = bus_type in _BUS_TYPES and not is_text(base_kv)
    is_named = name.startswith(QUOTES) and not is_text(base_kv) and bus_type in ("", *_BUS_TYPES)
    return _is_whole(bus) and int(bus) > 0 and (has_rest or is_named)


def is_bus_of_version_23(fields: list[str]) -> bool:
    bus, bus_type, *values, name = _leading(fields, 10)
    has_place_for_load = bus_type.lstrip("-") in _BUS_TYPES and not any(map(is_text, values))
    return _is_whole(bus) and has_place_for_load and (is_text(name) or "." in values[1])


def bus_layout(fields: list[str]) -> int | None:
    """The version whose layout a bus record has, or None if the record does not show it.

    Up to version 30, a shunt follows the bus's type, and the voltage is the ninth field. Later
    versions, for which 33 stands, have no shunt there, and the voltage is the eighth.
    """
    *_, conductance, susceptance, _, eighth, ninth = _leading(fields, 9)
    if "." in conductance + susceptance:
        return 30
    if "." in eighth:  # the voltage, where version 30 has the zone
        return 33
    return 30 if _is_fraction(ninth) and _is_per_unit(ninth) and not _is_per_unit(eighth) else None


def is_at_one_bus(fields: list[str]) -> bool:
    """A load, a shunt or a generator: a bus and then an ID."""
    bus, device_id = _leading(fields, 2)
    return _is_whole(bus) and is_text(device_id)


def lacks_second_bus(fields: list[str]) -> bool:
    """A load, a shunt or a generator whose ID is left to its default. A branch has no such gap."""
    bus, device_id = _leading(fields, 2)
    return _is_whole(bus) and not device_id


def is_generator(fields: list[str]) -> bool:
    """A generator, told by its Mvar limits and voltage even if its ID has no quotes."""
    *_, most_mvar, least_mvar, voltage = _leading(fields, 7)
    return as_number(least_mvar) < 0 and as_number(most_mvar) >= 2 and _is_per_unit(voltage)


def is_named(fields: list[str]) -> bool:
    return _leading(fields, 1)[0].startswith(QUOTES)


def is_between_two_buses(fields: list[str]) -> bool:
    """A branch, a switching device, or the adjustment of a transformer."""
    first, second, circuit, resistance, reactance, charging, rating = _leading(fields, 7)
    if not (_is_whole(first) and _is_whole(second)) or is_text(resistance):
        return False
    if is_text(circuit):
        return True
    # With its ID unquoted a generator looks much the same, but has a voltage where a rating is.
    has_impedance = _is_fraction(resistance) or _is_fraction(reactance)
    has_charging = bool(charging) and not is_text(charging)
    return _is_whole(circuit) and has_impedance and has_charging and not _is_per_unit(rating)


def is_line(fields: list[str]) -> bool:
    """A line. Unlike other records between two buses, it has both an R and an X."""
    _, _, circuit, resistance, reactance = _leading(fields, 5)
    has_impedance = len(fields) > 4 and any(map(_is_fraction, (resistance, reactance)))
    is_no_adjustment = "." in resistance or len(fields) > 13
    is_no_multi_section = not unquoted(circuit).startswith("&")
    is_likely = has_impedance and is_no_adjustment and is_no_multi_section
    return is_likely and is_between_two_buses(fields)


def is_transformer(fields: list[str]) -> bool:
    """The first line of a transformer's record."""
    first, second, third, circuit, *codes = _leading(fields, 7)
    if not (_is_whole(first) and _is_whole(second) and (_is_whole(third) or not third)):
        return False
    has_codes = all(code in ("1", "2", "3") for code in codes) and len(fields) > 11
    return is_text(circuit) or (_is_whole(circuit) and has_codes and third == "0")


def is_area(fields: list[str]) -> bool:
    _, swing_bus, export_mw, tolerance_mw, name = _leading(fields, 5)
    has_values = not any(map(is_text, (swing_bus, export_mw, tolerance_mw)))
    return len(fields) == 5 and has_values and is_text(name)


def is_facts_device(fields: list[str]) -> bool:
    _, *codes, _, _, voltage, _, _, lowest_voltage, highest_voltage = _leading(fields, 11)
    has_voltages = _is_per_unit(voltage) and as_number(lowest_voltage) < as_number(highest_voltage)
    if not (all(map(_is_whole, codes)) and has_voltages and not any(map(is_text, fields[4:14]))):
        return False
    return len(fields) > 11 and _is_per_unit(highest_voltage) and 0 <= int(codes[2]) <= 8


def could_be_facts_device(fields: list[str]) -> bool:
    """False for an owner or a switched shunt, whose sections are next to the FACTS devices."""
    name, first, second, _, highest_voltage, lowest_voltage = _leading(fields, 6)
    if len(fields) < 3 or is_text(name):
        return len(fields) >= 3
    has_shunt_id = is_text(first) and len(unquoted(first)) <= 2
    has_voltage_band = _is_per_unit(highest_voltage) and _is_per_unit(lowest_voltage)
    return not (has_shunt_id or has_voltage_band or "." in second)


def is_switched_shunt(record: Record) -> bool:
    """A switched shunt, told by its band of voltages."""
    has_codes = all(_is_whole(record.written(name)) for name in ("I", "MODSW", "SWREM"))
    return has_codes and all(_is_per_unit(record.written(name)) for name in ("VSWHI", "VSWLO"))


def is_gne_device(fields: list[str]) -> bool:
    name, model, terminal_count, first_bus = _leading(fields, 4)
    return is_text(name) and is_text(model) and _is_whole(terminal_count) and _is_whole(first_bus)


def is_substation(fields: list[str]) -> bool:
    return is_at_one_bus(fields) and len(fields) <= 5


def is_node(fields: list[str]) -> bool:
    node, _, bus, status = _leading(fields, 4)
    return _is_whole(node) and _is_whole(bus) and status in ("", *_STATUSES) and len(fields) <= 6


def branch_layout(fields: list[str]) -> int | None:
    """26, 30 or 34: the version whose branch record this plainly is. Its status has moved twice.

    The 14th field is the status in version 30. In version 26 it is a shunt conductance, which is
    never as much as 1 per unit, and the status is the 16th.
    """
    padded = _leading(fields, 24)
    seventh, (fourteenth, fifteenth, sixteenth) = padded[6], padded[13:16]
    if seventh.startswith(QUOTES) and math.isnan(as_number(unquoted(seventh))):
        return 34
    if as_number(fourteenth) == 1 or (fourteenth == "0" and fifteenth in ("1", "2")):
        return 30
    if "." in fourteenth and sixteenth in _STATUSES:
        return 26
    has_no_rating_there = not seventh or is_text(seventh)
    if has_no_rating_there and padded[23] in _STATUSES and sixteenth != "1":
        return 34
    return None


def is_unlike_branch(fields: list[str], layout: int) -> bool:
    """Whether it is a branch of another layout, a switching device or a transformer adjustment."""
    if branch_layout(fields) not in (None, layout):
        return True
    if layout == 34:
        return lacks_branch_name(fields) or any(map(is_text, fields[4:5]))
    _, _, _, controlled_bus, *_, tap_step = _leading(fields, 9)
    return (
        layout == 26 and len(fields) <= 13 and _is_whole(controlled_bus) and _is_fraction(tap_step)
    )


def lacks_branch_name(fields: list[str]) -> bool:
    """Whether it is too short for a branch of version 34, and has a number in place of the name."""
    return 6 < len(fields) < 24 and math.isfinite(as_number(fields[6]))


def is_prose(fields: list[str]) -> bool:
    """Words, such as a program's closing message. A record has a number or a quote early on."""
    first, second = _leading(fields, 2)
    return is_text(first) and not is_named(fields) and not (_is_whole(second) or is_named([second]))


def is_text(field: str) -> bool:
    return bool(field) and math.isnan(as_number(field))


def _leading(fields: list[str], count: int) -> list[str]:
    return fields[:count] + [""] * (count - len(fields))


def _is_whole(field: str) -> bool:
    return bool(_WHOLE_NUMBER.fullmatch(field))


def _is_fraction(field: str) -> bool:
    number = as_number(field)
    return math.isfinite(number) and not number.is_integer()


def _is_per_unit(field: str) -> bool:
    return 0.5 < as_number(field) < 1.6
