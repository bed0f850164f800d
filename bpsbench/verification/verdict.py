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
    """What the verifier found."""

    problem: Problem
    size: int
    valid: bool
    lower_bound: int
    """The bound from the grid's loops and blocks, or the one given if higher, checked or not."""
    reason: str = ""
    """Why the set is invalid."""
    surviving_loop: tuple[Label, ...] = ()
    """The buses around a loop that the set leaves, with the first repeated at the end."""
    splits_grid: bool = False
    """Whether opening these lines makes more islands. Always false for relays."""
    has_setting_order: bool = False
    """Whether a setting order came with the set, and passed its check."""
    has_pairs: bool = False
    """The same for a list of primary/backup pairs."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the verdict does not cover, such as the loops between merged circuits."""
    certified_bound: int = 0
    """The highest bound that the framework has checked for itself, in reaching this verdict."""
    has_certificate: bool = False
    """Whether a proof came with the set, and passed its check."""
    certificate_fault: str = ""
    """Why that proof failed. This says nothing about the set."""
    best_known_size: int | None = None
    """For a meshed catalogue grid, the size of the best set that comes with bpsbench."""
    best_known_bound: int | None = None
    """And the bound that its certificate proves."""
    cost: float | None = None
    """The sum over the members, if the grid has a scheme. A line costs 1."""
    cost_lower_bound: float | None = None
    """No valid set costs less, by ``lower_bound`` or by a method's claim, checked or not."""
    certified_cost_bound: float | None = None
    """The least that ``certified_bound`` members can cost."""

    @property
    def optimal(self) -> bool:
        """The size, or with a scheme the cost, meets a bound that may be an unchecked claim."""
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
        """``surviving_loop`` is one that the scheme lets no set break."""
        return self.reason.startswith(NO_SET_EXISTS)

    def to_dict(self) -> dict[str, Any]:
        """What ``verify --json`` prints."""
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
    """For a valid set. Only a checked bound makes it minimum: any other is called a claim."""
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
