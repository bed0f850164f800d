"""What ``coordinate`` returns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bpsbench.arguments import FilePath, as_path
from bpsbench.coordination import findings
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output.document import document
from bpsbench.coordination.output.sentences import CAVEAT, verdict
from bpsbench.display.workbook import Fields
from bpsbench.errors import InputError
from bpsbench.text.saving import log_notice
from bpsbench.text.wording import brief_repr

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ROWS_IN_A_NOTEBOOK = 12


@dataclass(frozen=True, eq=False, repr=False)
class Coordination:
    """Relay settings with the independent check's verdict, or the reason why there are none."""

    _found: Findings

    @property
    def feasible(self) -> bool:
        """There are settings, and the check found every pair coordinated."""
        return self._found.is_coordinated

    @property
    def total_time_s(self) -> float | None:
        """The sum of the relays' times for their own close-in faults."""
        return self._found.total_time_s

    @property
    def sweeps(self) -> int | None:
        return self._found.effort.get("sweeps")

    @property
    def resettings(self) -> int | None:
        return self._found.effort.get("resettings")

    @property
    def settings(self) -> list[Fields]:
        """A record for each relay that takes part."""
        return list(findings.setting_records(self._found, self._found.relays.record))

    @property
    def failed_pairs(self) -> list[Fields]:
        """Of settings that were given, the worst first."""
        return list(findings.failed_records(self._found, self._found.relays.record))

    def to_dict(self) -> dict[str, Any]:
        """What ``coordinate --json`` prints."""
        return document(self._found)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each of ``settings``."""
        import pandas as pd

        return pd.DataFrame(self.settings)

    def save(self, file: FilePath) -> None:
        """Writes a workbook (.xlsx), the settings alone (.csv), or ``to_dict()`` (.json)."""
        from bpsbench.coordination.output.saving import save_findings

        path = as_path("file", file)
        self._require_settings("saved")
        save_findings(self._found, path, log_notice)

    def plot(self, file: FilePath | None = None, relay: str | int | None = None) -> "Figure":
        """The time-current curves of a relay and its backups, saved if given a .svg, .png or .pdf.

        A grid's relay is named as in ``"4-5"``. The default is the one with the least margin.
        """
        from bpsbench.coordination.output.curves import draw_relay
        from bpsbench.display.figures import save_figure

        path = None if file is None else as_path("file", file)
        self._require_settings("drawn")
        figure = draw_relay(self._found, None if relay is None else self._found.relays.find(relay))
        if path is not None:
            save_figure(figure, path, log_notice)
        return figure

    def __repr__(self) -> str:
        return brief_repr("Coordination", verdict(self._found)[0])

    def _repr_html_(self) -> str:
        from bpsbench.coordination.output.tables import main_table
        from bpsbench.display.tables import first_rows, notebook_html

        table = main_table(self._found)
        table = replace(table, title=" ".join(verdict(self._found)), notes=[*table.notes, CAVEAT])
        return notebook_html(first_rows(table, _ROWS_IN_A_NOTEBOOK, "to_dict() has them all."))

    def _require_settings(self, action: str) -> None:
        if self._found.margins is None:
            cause = f"no settings exist, so none can be {action}"
            raise InputError(cause, "to_dict()['conflict'] has the pairs that are to blame.")
