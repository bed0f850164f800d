"""One record says how a case is loaded, for every function and command that takes one."""

import inspect

import pytest
import typer.main

import bpsbench
from bpsbench.cli.app import app
from bpsbench.inputs.loading import LOAD_OPTION_PARSERS, GridOptions, LoadOptions

FUNCTIONS = ["check", "coordinate", "info", "opf", "reconfigure", "run", "solve", "verify_file"]
COMMANDS = ["check", "coordinate", "info", "reconfigure", "run", "solve", "verify"]


def test_the_record_has_each_option_of_load_case():
    options = list(inspect.signature(bpsbench.load_case).parameters)[1:]
    assert options == list(LoadOptions.__annotations__) == list(LOAD_OPTION_PARSERS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_takes_each_option_and_no_other(name):
    function = getattr(bpsbench, name)
    assert inspect.signature(function).parameters.keys() >= GridOptions.__annotations__.keys()
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword .*'paralel'"):
        function("case9", paralel="keep")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_a_flag_for_each_option(name):
    command = typer.main.get_command(app).commands[name]
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert flags >= {f"--{option}" for option in GridOptions.__annotations__}
