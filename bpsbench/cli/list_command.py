"""``bpsbench list``."""

from typing import Any

import typer

from bpsbench.cli.console import notice, show, show_json, show_list, show_table
from bpsbench.cli.options import JsonOption, PluginOption


def command(plugin: PluginOption = None, as_json: JsonOption = False) -> None:
    """Show the methods, cases and suites."""
    from bpsbench.plugins.discovery import discover
    from bpsbench.studies.available import choices_in

    found = choices_in(discover(plugin or (), notice))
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
