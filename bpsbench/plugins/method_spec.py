"""A method's name with its parameters, as users write it: ``mst-thermal[alpha=0.05]``."""

import inspect
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from bpsbench.arguments import as_seconds, as_whole_number
from bpsbench.errors import InputError, unknown_name
from bpsbench.plugins.method import SUPPLIED_ARGUMENTS, Method

ParameterValue = bool | int | float | str | None

_SPEC = re.compile(r"([^\[\]]+)(?:\[([^\[\]]*)\])?")
_WORDS: dict[str, ParameterValue] = {"true": True, "false": False, "none": None}
_FORM = "Write NAME, NAME[key=value] or NAME[key=value,value,key=value]."


@dataclass(frozen=True)
class MethodSpec:
    name: str
    parameters: Mapping[str, ParameterValue] = field(default_factory=dict)

    def __str__(self) -> str:
        """The same text whatever the order in which the parameters were given."""
        listed = ",".join(f"{key}={value}" for key, value in sorted(self.parameters.items()))
        return f"{self.name}[{listed}]" if listed else self.name


def without_parameters(text: str) -> str:
    """'lu' for 'lu[prune=False]'."""
    return text.partition("[")[0]


def parse_specs(text: str) -> list[MethodSpec]:
    """One spec for each combination of values: ``m[a=1,2,b=3]`` gives two."""
    match = _SPEC.fullmatch(text.strip())
    if not match:
        raise InputError(f"cannot read the method {text!r}", _FORM)
    name, listed = match[1].strip(), (match[2] or "").strip()
    items = listed.split(",") if listed else []
    choices: dict[str, list[ParameterValue]] = {}
    current_key = ""
    for item in items:
        key, equals, value = (part.strip() for part in item.rpartition("="))
        if not value or (not equals and not choices):
            raise InputError(f"cannot read {item.strip()!r} in the method {text!r}", _FORM)
        if equals:  # without it, this is one more value for the key before
            if key in choices:
                raise InputError(f"{key!r} is given twice in the method {text!r}", _FORM)
            current_key = key
        choices.setdefault(current_key, []).append(_value(value))
    return [
        MethodSpec(name, dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]


def call_arguments(
    method: Method, parameters: Mapping[str, ParameterValue], seed: int, time_limit_s: float | None
) -> dict[str, ParameterValue]:
    """The checked keyword arguments for one call. With no time limit, its default applies."""
    declared = method.keyword_arguments
    for key, value in parameters.items():
        if key not in declared:
            remedy = "" if declared else "It takes none."
            raise unknown_name(f"{method.name} parameter", key, declared, remedy)
        _check_type(method.name, declared[key], value)
    offered: dict[str, ParameterValue] = {"seed": seed}
    if time_limit_s is not None:
        offered["time_limit"] = time_limit_s
    arguments = {**offered, **parameters}
    arguments["seed"] = as_whole_number("the seed", arguments["seed"], least=0)
    if "time_limit" in arguments:
        time_limit = arguments["time_limit"]
        arguments["time_limit"] = as_seconds("the time limit", time_limit, may_be_infinite=True)
    arguments = {key: value for key, value in arguments.items() if key in declared}
    for key, argument in declared.items():
        if key not in arguments and argument.default is argument.empty:
            if key != "time_limit":
                remedy = f"Write '{method.name}[{key}=...]', or give that argument a default."
                raise InputError(f"{method.name} needs {key}", remedy)
            arguments[key] = math.inf
    if method.check_parameters:
        method.check_parameters(
            **{key: value for key, value in parameters.items() if key not in SUPPLIED_ARGUMENTS}
        )
    return arguments


def _value(text: str) -> ParameterValue:
    for number_type in (int, float):
        try:
            return number_type(text)
        except ValueError:
            continue
    return _WORDS.get(text.casefold(), text)


def _check_type(method_name: str, argument: inspect.Parameter, value: ParameterValue) -> None:
    """Refuses a value that is not of the same kind as the parameter's default."""
    default = argument.default
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(default, bool):
        wanted, fits = "true or false", isinstance(value, bool)
    elif isinstance(default, int) and argument.annotation in (int, "int"):
        wanted, fits = "a whole number", is_number and isinstance(value, int)
    elif isinstance(default, int | float):
        wanted, fits = "a number", is_number
    else:
        return
    if not fits:
        raise InputError(f"{argument.name} of {method_name} is {value!r}", f"Give {wanted}.")
