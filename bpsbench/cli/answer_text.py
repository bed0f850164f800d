"""What ``solve`` prints: the verdict first, and on a terminal no more than leaves it in sight."""

import sys
from typing import Any

from bpsbench.answers.answer import Answer
from bpsbench.cli.console import list_lines, screen_size, show, show_table
from bpsbench.display.tables import first_rows
from bpsbench.model.members import member_names
from bpsbench.powerflow.operating_point import OperatingPoint, conclusion, explanation, flow_table
from bpsbench.text.wording import duration, headline, printable
from bpsbench.verification.verdict import in_words

# The rows of the screen that are kept for the command, the notices, the verdict and the prompt;
# and with an OPF, for its table's title, header and notes.
_RESERVED_ROWS = 12
_ROWS_AROUND_FLOWS = 10
_LEAST_ROWS = 3


def show_answer(answer: Answer, point: OperatingPoint | None) -> None:
    if answer.verdict.no_set_exists:
        show(printable(f"{answer.case.name}: {answer.verdict.reason}."))
        show("Allow one of that loop's relays in the scheme.")
        return
    title = headline(answer.case.name, answer.size, answer.problem, answer.method, answer.fallback)
    how = " as plain Python" if answer._as_plain_python else ""
    show(f"{printable(title)} in {duration(answer.cpu_s)}{how}")
    show(printable(in_words(answer.verdict)))
    if not answer.valid:
        return
    most_rows = _most_rows(has_flows=point is not None)
    lines = _set_lines(answer) if answer.problem == "lines" else _setting_order_lines(answer)
    if len(lines) <= most_rows + 1:  # the notice would take the place of that one line
        most_rows = len(lines)
    for line in lines[:most_rows]:
        show(line)
    if left_out := len(lines) - most_rows:
        show(f"... {left_out:,} more rows. Add '| more' to see them, or --out FILE to save them.")
    if point:
        _show_flows(point)
        for sentence in opf_sentences(answer, point):
            show(sentence)


def _most_rows(has_flows: bool) -> int:
    """For the set, and as many again for the flows."""
    screen = screen_size()
    if screen is None:
        return sys.maxsize
    rows = screen.lines - _RESERVED_ROWS
    if has_flows:
        rows = (rows - _ROWS_AROUND_FLOWS) // 2
    return max(rows, _LEAST_ROWS)


def _set_lines(answer: Answer) -> list[str]:
    names = member_names(answer.grid, answer.breakpoints, "lines")
    return list_lines("Open:", names) if names else []


def _setting_order_lines(answer: Answer) -> list[str]:
    stages = answer.sequence
    if not stages:
        return []
    every_relay = [relay for stage in stages for relay in stage]
    names = iter(member_names(answer.grid, every_relay, "relays"))
    lines = ["Setting order. The relay 1->2 sits at bus 1 and looks toward bus 2."]
    for number, stage in enumerate(stages):
        heading = f"Stage {number}:" if number else "Stage 0 (the breakpoints):"
        lines += list_lines(heading, [next(names) for _ in stage])
    return lines


def _show_flows(point: OperatingPoint) -> None:
    table = flow_table(point)
    show()
    if table.rows:
        most_rows = _most_rows(has_flows=True)
        show_table(first_rows(table, most_rows, "Add '| more' to see them all."))


def opf_sentences(answer: Answer, point: OperatingPoint) -> list[str]:
    asks = _may_have_no_set(answer, point)
    advice = [] if point.ok or asks else ["`--method operable` looks for a feasible set."]
    return [conclusion(point), *explanation(point, asks), *advice]


def opf_record(answer: Answer, point: OperatingPoint) -> dict[str, Any]:
    why = point.why_no_set_runs if _may_have_no_set(answer, point) else ""
    return {**point.to_dict(), "why_no_set_runs": why}


def _may_have_no_set(answer: Answer, point: OperatingPoint) -> bool:
    """Only then is a proof worth its seconds: a search has failed, or the meshed grid does."""
    return not point.ok and bool(answer.fallback or not point.meshed.ok)
