"""The ``bpsbench`` program: its commands, and the one place where errors become exit statuses."""

import faulthandler
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from bpsbench.cli.console import notice, tolerant
from bpsbench.errors import InputError, MethodError

# Each is a module of this package with a function `command`. They import the rest of the
# framework inside that function, so that --help stays quick.
_COMMANDS = (
    "run",
    "solve",
    "verify",
    "coordinate",
    "info",
    "list",
    "check",
    "reproduce",
    "reconfigure",
    "report",
    "compare",
    "test-method",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in _COMMANDS:
    _module = f"bpsbench.cli.{_name.replace('-', '_')}_command"
    app.command(_name)(import_module(_module).command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bpsbench {version('bpsbench')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find, verify and compare minimum breakpoint sets of power grids.

    Exit status: 0 fine, 1 a check failed, 2 bad input or usage.
    """


def main() -> None:
    sys.stdout, sys.stderr = tolerant(sys.stdout), tolerant(sys.stderr)
    with suppress(RuntimeError, ValueError, AttributeError):  # there may be no standard error
        faulthandler.enable()  # `solve` calls its method in this process, which a crash would end
    try:
        app(prog_name="bpsbench")
    except (InputError, MethodError) as error:
        for line in "\n".join(getattr(error, "__notes__", ())).splitlines():
            notice(line)
        notice(f"error: {error}")
        sys.exit(1 if isinstance(error, MethodError) else 2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        notice(f"error: {place}{error.strerror or error}. Check the path and the free space.")
        sys.exit(2)
