"""A method's name with its parameters, as users write it: ``mst-thermal[alpha=0.05]``."""

import inspect
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from bpsbench.errors import InputError, unknown_name
from bpsbench.plugins.registry import SUPPLIED_ARGUMENTS, Method

Value = bool | int | float | str | None

_SPEC = re.compile(r"([^\[\]]+)(?:\[([^\[\]]*)\])?")
_WORDS: dict[str, Value] = {"true": True, "false": False, "none": None}
_FORM = "Write NAME, NAME[key=value] or NAME[key=value,value,key=value]."


@dataclass(frozen=True)
class MethodSpec:
    name: str
    parameters: Mapping[str, Value] = field(default_factory=dict)

    def __str__(self) -> str:
        """The same text whatever the order in which the parameters were given."""
        listed = ",".join(f"{key}={value}" for key, value in sorted(self.parameters.items()))
        return f"{self.name}[{listed}]" if listed else self.name


def parse_specs(text: str) -> list[MethodSpec]:
    """One spec for each combination of values: ``m[a=1,2,b=3]`` gives two."""
    match = _SPEC.fullmatch(text.strip())
    if not match:
        raise InputError(f"cannot read the method {text!r}", _FORM)
    choices: dict[str, list[Value]] = {}
    for item in match[2].split(",") if match[2] and match[2].strip() else []:
        key, equals, value = (part.strip() for part in item.rpartition("="))
        if not value or (not equals and not choices):
            raise InputError(f"cannot read {item.strip()!r} in the method {text!r}", _FORM)
        if equals and key in choices:
            raise InputError(f"{key!r} is given twice in the method {text!r}", _FORM)
        choices.setdefault(key if equals else next(reversed(choices)), []).append(_value(value))
    return [
        MethodSpec(match[1].strip(), dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]


def call_arguments(
    method: Method, parameters: Mapping[str, Value], seed: int, time_limit_s: float | None
) -> dict[str, Value]:
    """The checked keyword arguments for one call. Without a time limit the method's own holds."""
    declared = method.keyword_arguments
    for key, value in parameters.items():
        if key not in declared:
            remedy = "" if declared else "It takes none."
            raise unknown_name(f"{method.name} parameter", key, declared, remedy)
        _check_type(method.name, declared[key], value)
    offered: dict[str, Value] = {"seed": seed}
    if time_limit_s is not None:
        offered["time_limit"] = time_limit_s
    arguments = {**offered, **parameters}
    if not isinstance(arguments["seed"], int) or arguments["seed"] < 0:
        raise InputError(f"the seed is {arguments['seed']!r}", "Give a whole number of 0 or more.")
    time_limit = arguments.get("time_limit", 1)
    if not isinstance(time_limit, int | float) or not time_limit > 0:
        raise InputError(f"the time limit is {time_limit}", "Give a number of seconds above 0.")
    arguments = {key: value for key, value in arguments.items() if key in declared}
    for key, argument in declared.items():
        if key not in arguments and argument.default is argument.empty:
            if key != "time_limit":
                raise InputError(f"{method.name} needs {key}", f"Write '{method.name}[{key}=...]'.")
            arguments[key] = math.inf
    if method.check_parameters:
        method.check_parameters(
            **{key: value for key, value in parameters.items() if key not in SUPPLIED_ARGUMENTS}
        )
    return arguments


def _value(text: str) -> Value:
    for number_type in (int, float):
        try:
            return number_type(text)
        except ValueError:
            continue
    return _WORDS.get(text.casefold(), text)


def _check_type(method_name: str, argument: inspect.Parameter, value: Value) -> None:
    """Holds a value against the kind of its default."""
    default = argument.default
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(default, bool):
        wanted = "" if isinstance(value, bool) else "true or false"
    elif isinstance(default, int) and argument.annotation in (int, "int"):
        wanted = "" if is_number and isinstance(value, int) else "a whole number"
    else:
        wanted = "a number" if isinstance(default, int | float) and not is_number else ""
    if wanted:
        raise InputError(f"{argument.name} of {method_name} is {value!r}", f"Give {wanted}.")
