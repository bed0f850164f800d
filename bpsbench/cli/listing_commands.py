"""The commands that only show something: ``info`` and ``list``."""

from typing import Any

import typer

import bpsbench
from bpsbench.cli.console import notice, show, show_json, show_list, show_table
from bpsbench.cli.options import CaseArgument, JsonOption, PluginOption
from bpsbench.text.wording import printable


def info_command(
    case: CaseArgument,
    as_json: JsonOption = False,
    **loading: Any,
) -> None:
    """Count a grid's buses, lines and loops."""
    facts = bpsbench.info(case, **loading)
    if as_json:
        show_json(facts)
    else:
        show(printable(facts["case"]))
        for key in ("buses", "circuits", "lines", "islands", "loops"):
            show(f"  {key:<9}{facts[key]:>12}")
        show(f"  {'load':<9}{facts['load_mw']:>12.8g} MW")
    for note in facts["notes"]:
        notice(note)


def list_command(plugin: PluginOption = None, as_json: JsonOption = False) -> None:
    """Show the methods, cases and suites."""
    found = bpsbench.available(plugin or ())
    for failure in found["failures"]:
        notice(failure)
    if as_json:
        show_json(found)
    else:
        _show_choices(found)
    raise typer.Exit(1 if found["failures"] else 0)


def _show_choices(found: dict[str, Any]) -> None:
    from bpsbench.display.tables import plain_table

    rows = [
        (
            one["name"] + "".join(f"[{key}]" for key in one["parameters"]),
            one["problem"],
            one["runs_as"],
            one["summary"],
        )
        for one in found["methods"]
    ]
    header = ["name", "problem", "runs as", "idea"]
    show_table(plain_table("Methods", header, rows, text_columns=range(len(header))))
    show_list("Cases:", found["cases"])
    show("\nSuites")
    for name, cases in found["suites"].items():
        show_list(f"{name}:", [f"all {len(cases)} cases"] if name == "all" else cases)
