"""``bpsbench info``."""

from bpsbench.cli.console import notice, show, show_json
from bpsbench.cli.options import CaseArgument, ColumnsOption, JsonOption, ParallelOption
from bpsbench.text.wording import printable


def command(
    case: CaseArgument,
    parallel: ParallelOption = "merge",
    columns: ColumnsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count a grid's buses, lines and loops."""
    from bpsbench.inputs.info import info

    facts = info(case, parallel=parallel, columns=columns)
    if as_json:
        show_json(facts)
    else:
        show(printable(facts["case"]))
        for key in ("buses", "circuits", "lines", "islands", "loops"):
            show(f"  {key:<9}{facts[key]:>12}")
        show(f"  {'load':<9}{facts['load_mw']:>12.8g} MW")
    for note in facts["notes"]:
        notice(note)
