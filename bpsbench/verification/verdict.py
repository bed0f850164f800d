"""What the verifier found, as a record and in words."""

from dataclasses import asdict, dataclass, field
from typing import Any

from bpsbench.model.grid import Label
from bpsbench.model.problems import Problem
from bpsbench.text.wording import brief_repr, cost_text, set_size

COST_KEYS = ("cost", "cost_lower_bound", "certified_cost_bound")
NO_SET_EXISTS = "no set can exist"


@dataclass(frozen=True, repr=False)
class Verdict:
    """What ``verify`` and ``verify_file`` found out about a set.

    Attributes:
        problem: Whether the set holds ``"lines"`` or ``"relays"``.
        size: The number of its members.
        valid: Whether it breaks every loop, and keeps to any protection scheme.
        reason: Why it is invalid.
        surviving_loop: The buses around a loop that it leaves, with the first repeated at the end.
        no_set_exists: Whether that loop is one that the scheme lets no set break.
        splits_grid: Whether opening these lines makes more islands. It is false for relays.
        lower_bound: The bound from the grid's loops and blocks, or a claimed one that is higher.
        certified_bound: The highest bound that bpsbench has checked for itself.
        optimal: Whether the size, or with a scheme the cost, meets its bound, checked or not.
        is_proven: Whether it meets a bound that has been checked.
        has_setting_order: Whether a setting order came with the set, and passed its check.
        has_pairs: The same for a list of primary/backup pairs.
        has_certificate: The same for the proof of a bound.
        certificate_fault: The error in that proof, if it failed. The set may still be valid.
        best_known_size: For a meshed catalogue grid, the size of the best set that bpsbench has.
        best_known_bound: The bound that the certificate of that set proves.
        cost: With a scheme, the sum of the members' costs. A line costs 1.
        cost_lower_bound: No set costs less, by ``lower_bound`` or by a method's unchecked claim.
        certified_cost_bound: The least that ``certified_bound`` members can cost.
        notes: What the verdict does not cover, such as the loops between merged circuits.
    """

    problem: Problem
    size: int
    valid: bool
    lower_bound: int
    reason: str = ""
    surviving_loop: tuple[Label, ...] = ()
    splits_grid: bool = False
    has_setting_order: bool = False
    has_pairs: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)
    certified_bound: int = 0
    has_certificate: bool = False
    certificate_fault: str = ""
    best_known_size: int | None = None
    best_known_bound: int | None = None
    cost: float | None = None
    cost_lower_bound: float | None = None
    certified_cost_bound: float | None = None

    @property
    def optimal(self) -> bool:
        if self.cost is not None:
            return self.valid and self.cost == self.cost_lower_bound
        return self.valid and self.size == self.lower_bound

    @property
    def is_proven(self) -> bool:
        if self.cost is not None:
            return self.valid and self.cost == self.certified_cost_bound
        return self.valid and self.size == self.certified_bound

    @property
    def is_about_cost(self) -> bool:
        """Whether the cost and its bounds say more than the size and its bounds."""
        costs = (self.cost, self.cost_lower_bound, self.certified_cost_bound)
        sizes = (self.size, self.lower_bound, self.certified_bound)
        return self.cost is not None and costs != sizes

    @property
    def no_set_exists(self) -> bool:
        return self.reason.startswith(NO_SET_EXISTS)

    def to_dict(self) -> dict[str, Any]:
        """What ``verify --json`` prints.

        Example:
            >>> import bpsbench
            >>> bpsbench.verify("case9", [(4, 5)], "lines").to_dict()["valid"]
            True
        """
        record = {**asdict(self), "optimal": self.optimal}
        unused = COST_KEYS if self.cost_lower_bound is None else ()
        return {key: value for key, value in record.items() if key not in unused}

    def __repr__(self) -> str:
        sentences = [f"{set_size(self.size, self.problem)}.", in_words(self)]
        if self.certificate_fault:
            sentences.insert(1, f"The certificate FAILED: {self.certificate_fault}.")
        return brief_repr("Verdict", " ".join([*sentences, *self.notes]))


def in_words(verdict: Verdict) -> str:
    """'Valid. Proven minimum.', or what keeps the set from being that."""
    if verdict.no_set_exists:
        return f"No{verdict.reason.removeprefix('no')}."
    if not verdict.valid:
        return f"INVALID: {verdict.reason}"
    sentences = ["Valid.", about_the_minimum(verdict)]
    if verdict.splits_grid:
        sentences.append("Opening it splits the grid.")
    return " ".join(sentences)


def about_the_minimum(verdict: Verdict) -> str:
    """Says whether a valid set is minimum. A bound that was not checked is called a claim."""
    if verdict.is_about_cost:
        return _about_the_cost(verdict)
    if verdict.is_proven:
        return "Proven minimum."
    if verdict.size == verdict.best_known_bound:
        return "Minimum: it meets the catalogue's certified bound."
    bound = max(verdict.certified_bound, verdict.best_known_bound or 0)
    if verdict.problem == "lines":
        sentences = [f"Not minimum: {bound:,} {'is' if bound == 1 else 'are'} enough."]
    else:
        whose = "certified" if bound == verdict.certified_bound else "catalogue's"
        sentences = [f"Not proven minimum: the {whose} bound is {bound:,}."]
        if verdict.best_known_size is not None:
            sentences.append(f"Best known: {verdict.best_known_size:,}.")
    if verdict.lower_bound > bound:
        sentences.append(f"The method claims a bound of {verdict.lower_bound:,}, unchecked.")
    return " ".join(sentences)


def _about_the_cost(verdict: Verdict) -> str:
    cost, claimed, certified = (getattr(verdict, key) for key in COST_KEYS)
    if verdict.is_proven:
        return f"It costs {cost_text(cost)}, which is proven least."
    proven = f"The certified bound is {cost_text(certified)}."
    if claimed == certified:
        return f"It costs {cost_text(cost)}, which is not proven least. {proven}"
    claim = "none costs less"
    if claimed < cost:
        claim += f" than {cost_text(claimed)} (a gap of {1 - claimed / cost:.2%})"
    return f"It costs {cost_text(cost)}. The method claims that {claim}, unchecked. {proven}"
