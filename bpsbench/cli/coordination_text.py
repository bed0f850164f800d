"""What ``coordinate`` prints. On a terminal the lists are cut, to keep the verdict in sight."""

from bpsbench.answers.settings.findings import Findings, blind_relays, relays_below_rating
from bpsbench.answers.settings.sentences import CAVEAT, verdict
from bpsbench.answers.settings.tables import main_table
from bpsbench.cli.console import list_lines, screen_size, show, show_table
from bpsbench.display.tables import first_rows
from bpsbench.text.wording import first_few, printable

# The rows of the screen that are kept for the verdict, the lists, the caveat and the prompt.
_RESERVED_ROWS = 22
_LEAST_ROWS = 4
_NAMES_ON_A_TERMINAL = 3


def show_findings(found: Findings) -> None:
    show("Assumed:")
    for sentence in found.assumptions:
        show(printable(f"- {sentence}"))
    show()
    for sentence in verdict(found):
        show(printable(sentence))
    show()
    screen = screen_size()
    table = main_table(found)
    if table.rows:
        if screen and found.conflict is None:
            most_rows = max(screen.lines - _RESERVED_ROWS, _LEAST_ROWS)
            table = first_rows(
                table, most_rows, "Add '| more' or --out FILE for all, and the lists."
            )
        show_table(table)
    for heading, names in _lists(found).items():
        if names and screen:
            show(printable(f"{heading} ({len(names):,}): {first_few(names, _NAMES_ON_A_TERMINAL)}"))
        elif names:
            show("\n".join(list_lines(f"{heading} ({len(names):,}):", names)))
    show(CAVEAT)


def _lists(found: Findings) -> dict[str, list[str]]:
    names, left_out = found.relays.names, found.study.left_out
    pairs = zip(left_out.backup.tolist(), left_out.primary.tolist(), strict=True)
    return {
        "Relays that cannot see their faults": [names[relay] for relay in blind_relays(found)],
        "Pairs left out, as backup/primary": [
            f"{names[one]}/{names[other]}" for one, other in pairs
        ],
        "Pickups below the circuit's rating": [
            names[relay] for relay in relays_below_rating(found)
        ],
    }
