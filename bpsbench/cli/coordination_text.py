"""What ``coordinate`` prints. On a terminal the lists are cut, and the verdict comes last."""

from bpsbench.cli.console import screen_size, show, show_list, show_table
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output.records import blind_relays, relays_below_rating
from bpsbench.coordination.output.sentences import CAVEAT, verdict
from bpsbench.coordination.output.tables import blind_primaries_table, main_table
from bpsbench.display.tables import first_rows
from bpsbench.text.wording import first_few, printable

_ROWS_ON_A_TERMINAL = 20
_NAMES_ON_A_TERMINAL = 6
_HOW_TO_GET_ALL = "Add '| more' to see them all, or --out FILE to save them."


def show_findings(found: Findings) -> None:
    is_terminal = screen_size() is not None
    _show_sentences(["Assumed:", *(f"- {sentence}" for sentence in found.assumptions)])
    if not is_terminal:
        _show_sentences(verdict(found))
    table = main_table(found, _ROWS_ON_A_TERMINAL)
    if is_terminal and found.conflict is None:
        table = first_rows(table, _ROWS_ON_A_TERMINAL, _HOW_TO_GET_ALL)
    for one in (table, blind_primaries_table(found, _NAMES_ON_A_TERMINAL)):
        if one.rows:
            show_table(one)
    for heading, names in _lists(found).items():
        if names and (is_terminal or found.states):
            _show_sentences(
                [f"{heading} ({len(names):,}): {first_few(names, _NAMES_ON_A_TERMINAL)}"]
            )
        elif names:
            show_list(f"{heading} ({len(names):,}):", names)
            show()
    if is_terminal:
        _show_sentences(verdict(found))
    show(CAVEAT)


def _show_sentences(sentences: list[str]) -> None:
    show("\n".join(map(printable, sentences)) + "\n")


def _lists(found: Findings) -> dict[str, list[str]]:
    names, left_out = found.relays.names, found.study.left_out
    blind = [names[relay] for relay in blind_relays(found)]
    pairs = [
        f"{names[backup]}/{names[primary]}"
        for backup, primary in zip(left_out.backup.tolist(), left_out.primary.tolist(), strict=True)
    ]
    low = [names[relay] for relay in relays_below_rating(found)]
    return {
        "Relays that cannot see their faults": blind,
        "Pairs left out, as backup/primary": pairs,
        "Pickups below the circuit's rating": low,
    }
