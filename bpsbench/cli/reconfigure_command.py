"""``bpsbench reconfigure``."""

import json
import sys
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bpsbench
from bpsbench.cli.console import notice, show, show_list
from bpsbench.cli.options import (
    CaseArgument,
    JsonOption,
    PluginOption,
)
from bpsbench.errors import InputError
from bpsbench.text.wording import printable

if TYPE_CHECKING:
    from bpsbench.outages.steps import Step

_OUTAGE_HELP = "A line that is lost, or I-J:CIRCUIT for one circuit. Repeatable: each in turn."
_METHOD_HELP = "Gives the first line set (default: mst). With --ties, the file does."


def reconfigure_command(
    case: CaseArgument,
    outage: Annotated[list[str] | None, typer.Option(metavar="I-J", help=_OUTAGE_HELP)] = None,
    each_line: Annotated[
        bool, typer.Option("--each-line", help="Lose each line alone, from the intact grid.")
    ] = False,
    method: Annotated[str | None, typer.Option(metavar="M", help=_METHOD_HELP)] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
    **loading: Any,
) -> None:
    """Reconfigure a line set after outages, changing the fewest breakers."""
    from bpsbench.model.members import member_names

    if not outage and not each_line:
        raise InputError("no outage is given", "Add --outage I-J, or --each-line.")
    loaded = bpsbench.load_case(case, **loading)
    grid = loaded.grid
    steps = bpsbench.reconfigure(
        loaded, outage or (), each_line=each_line, method=method, plugins=plugin or ()
    )
    for note in chain(loaded.notes, *(step.notes for step in steps)):
        notice(note)
    if as_json:
        _show_as_json(steps)
    else:
        closings = iter(member_names(grid, [one for step in steps for one in step.close], "lines"))
        for step in steps:
            show(printable(_summary(step, [next(closings) for _ in step.close])))
            if step.size and not (each_line and step.outage):
                show_list("  Set:", member_names(grid, step.breakpoints, "lines"))
            if step.cut_off:
                show_list("  Buses cut off:", step.cut_off)
    raise typer.Exit(
        0 if all(step.valid for step in steps) and not steps[0]._plugin_failures else 1
    )


def _summary(step: "Step", closings: list[str]) -> str:
    from bpsbench.outages.steps import step_summary, step_warnings

    sentences = [step_summary(step)]
    if step.outage is not None:
        sentences.append(f"Close {', '.join(closings) or 'nothing'}; open nothing.")
    return " ".join([*sentences, *step_warnings(step)])


def _show_as_json(steps: list["Step"]) -> None:
    """Step by step, and each shared record encoded once: --each-line repeats millions of them."""
    encoded = {id(record): json.dumps(record) for record in steps[0].breakpoints}
    sys.stdout.write('{"steps": [')
    for step in steps:
        facts = step.to_dict()
        records = facts.pop("breakpoints")
        texts = [encoded.get(id(record)) or json.dumps(record) for record in records]
        start = "\n" if step is steps[0] else ",\n"
        unclosed = json.dumps(facts).removesuffix("}")
        sys.stdout.write(f'{start}{unclosed}, "breakpoints": [{", ".join(texts)}]}}')
    sys.stdout.write("\n]}\n")
