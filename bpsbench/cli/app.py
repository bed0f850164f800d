"""The ``bpsbench`` program: its commands, and the one place where errors become exit statuses."""

import atexit
import faulthandler
import gc
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from bpsbench.arguments import signature_with_keywords
from bpsbench.cli import checking_commands, listing_commands, study_commands
from bpsbench.cli.console import notice, print_logged_notices, tolerant
from bpsbench.cli.coordinate_command import coordinate_command
from bpsbench.cli.options import GRID_OPTIONS
from bpsbench.cli.reconfigure_command import reconfigure_command
from bpsbench.cli.solve_command import solve_command
from bpsbench.errors import InputError, MethodError, remedy_for

# A name of `bpsbench` is imported at its first use, and the commands import the rest of the
# framework within their functions. So --help stays quick.
_COMMANDS: dict[str, Any] = {
    "run": study_commands.run_command,
    "solve": solve_command,
    "verify": checking_commands.verify_command,
    "coordinate": coordinate_command,
    "info": listing_commands.info_command,
    "list": listing_commands.list_command,
    "check": checking_commands.check_command,
    "reproduce": study_commands.reproduce_command,
    "reconfigure": reconfigure_command,
    "report": study_commands.report_command,
    "compare": study_commands.compare_command,
    "test-method": checking_commands.test_method_command,
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _command in _COMMANDS.items():
    if "loading" in _command.__annotations__:
        _command.__signature__ = signature_with_keywords(_command, GRID_OPTIONS)
    app.command(_name)(_command)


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
    # By default, a fifth of a quick command would go to searching the libraries for garbage.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    sys.stdout, sys.stderr = tolerant(sys.stdout), tolerant(sys.stderr)
    print_logged_notices()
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
        notice(f"error: {place}{error.strerror or error}. {remedy_for(error)}")
        sys.exit(2)
