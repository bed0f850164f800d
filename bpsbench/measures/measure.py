"""What a measure of a set has to declare. Storage, resuming, CSV and tables follow from that."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from bpsbench.display.tables import Cell
from bpsbench.errors import InputError
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.model.problems import Problem
from bpsbench.runner.task import Status

TwoCells = tuple[Cell, Cell]

SIGNED = {"is_signed": True}
"""The ``metadata`` of a field that may be negative. In any other, that is a sign of damage."""


@dataclass(repr=False)
class RunBasics:
    """What every run has. A measure's fields extend this, each with a default for "not taken"."""

    case: str
    method: str
    problem: Problem
    status: Status


@dataclass
class Baseline:
    """A measure's figures for one case with no set, against which each set's are held."""

    grid_hash: str


RunT = TypeVar("RunT", bound=RunBasics)
BaselineT = TypeVar("BaselineT", bound=Baseline)


@dataclass
class TableContents(Generic[RunT, BaselineT]):
    """What the notes below a measure's table can speak of."""

    runs: list[RunT]
    baselines: dict[str, BaselineT]
    has_several_runs: bool
    """Some method has more than one run on a case, with other seeds or renumberings."""
    has_merged_circuits: bool
    csv_file: str


class Measure(ABC, Generic[RunT, BaselineT]):
    """The class declares the measure, and each instance takes it on one case.

    The instances are made before any method is timed, and get the sets after the last one has been.
    """

    option: ClassVar[str]
    """Its flag of ``run`` without the dashes, which is also its key in a study file."""
    problem: ClassVar[Problem]
    run_fields: ClassVar[type[RunBasics]]
    baseline_type: ClassVar[type[Baseline]]
    baseline_key: ClassVar[str]
    """The attribute of ``Results``, and the key of results.json, that holds the baselines."""
    csv_columns: ClassVar[tuple[str, ...]]
    """Fields of the run, and fields of the baseline with ``_<baseline_key>`` added."""

    # Its table has two figures for each method and case. The least first figure is marked as best.
    title: ClassVar[str]
    label: ClassVar[str]
    baseline_heading: ClassVar[str]
    second_heading: ClassVar[str]

    why_not = ""
    """Why this case's sets cannot be measured, if they cannot."""
    refusal: InputError | None = None
    """If every case has one of these, the study is refused with the first."""

    @abstractmethod
    def __init__(self, case: Case, timeout_s: float) -> None: ...

    @abstractmethod
    def fill_in(self, run: RunT, members: IntArray) -> str:
        """Sets the fields of a valid run, and returns a few words on them for the progress line."""

    @abstractmethod
    def baseline(self) -> BaselineT:
        """Asked for after the case's last set."""

    @staticmethod
    @abstractmethod
    def baseline_cells(baseline: BaselineT | None) -> TwoCells: ...

    @staticmethod
    @abstractmethod
    def run_cells(runs: list[RunT], baseline: BaselineT | None) -> TwoCells:
        """For one method's runs on one case, of which at least one has a valid set."""

    @staticmethod
    @abstractmethod
    def notes(table: TableContents[RunT, BaselineT]) -> list[str]: ...

    @classmethod
    def forget(cls, run: RunBasics) -> None:
        """Puts this measure's fields of a run back to their defaults."""
        blank = cls.run_fields(run.case, run.method, run.problem, run.status)
        vars(run).update(vars(blank))


AnyMeasure = Measure[Any, Any]
