"""The tables that say which method is better: ranks, pairs and primal integrals."""

from bpsbench.display.tables import Cell, Table
from bpsbench.results.distinct_grids import DistinctGrids
from bpsbench.results.primal_gap import mean_gap_steps, primal_integral
from bpsbench.results.ranking import LEAST_GRIDS, SIGNIFICANCE, Ranking
from bpsbench.results.summary import Summary
from bpsbench.text.wording import counted, three_figures


def why_no_ranking(summary: Summary) -> list[str]:
    """A note for the table of sizes, if there are several methods and they are not ranked."""
    ranking = Ranking(summary)
    if len(ranking.basis.methods) < 2 or ranking.is_telling:
        return []
    if len(ranking.scores) >= LEAST_GRIDS:
        return [
            f"No ranking: the methods tie on all {len(ranking.scores):,} distinct meshed grids."
        ]
    return [
        f"Too few grids to rank the methods: that needs {LEAST_GRIDS} distinct meshed ones with "
        f"every method run, and this study has {len(ranking.scores)}. Try --suite meshed."
    ]


def ranking_tables(summary: Summary, has_details: bool) -> list[Table]:
    """Without the details, the pairs are left out, and so are integrals of single sets."""
    ranking, tables = Ranking(summary), []
    if ranking.is_telling:
        tables.append(_rank_table(summary, ranking))
        if has_details:
            tables.append(_pair_table(summary, ranking))
    if ranking.basis.grids and (summary.has_searches or (has_details and ranking.has_differences)):
        tables.append(_primal_table(summary, ranking.basis))
    return tables


def ranking_title(summary: Summary, ranking: Ranking) -> str:
    measure = "cost" if summary.has_costs else "size"
    grids = counted(len(ranking.scores), "grid")
    return f"Ranking by the {measure} of the sets of {summary.problem}, on {grids}"


def _rank_table(summary: Summary, ranking: Ranking) -> Table:
    rows, methods = [], list(ranking.mean_ranks.index)
    for place, (method, own) in enumerate(ranking.table.iterrows(), start=1):
        alike = [
            str(at)
            for at, other in enumerate(methods, start=1)
            if other != method and frozenset((method, other)) not in ranking.differing_pairs
        ]
        others = "any" if 1 < len(alike) == len(methods) - 1 else ", ".join(alike)
        counts = [_count(own[key]) for key in ("wins", "ties", "losses", "failures")]
        mean_rank = Cell(f"{own['mean_rank']:.2f}", own["mean_rank"])
        rows.append([_count(place), Cell(str(method)), mean_rank, *counts, Cell(others)])
    notes = [
        "Rank 1 is the best. A method's figure on a grid is its median over the seeds and "
        "renumberings, and a failed run ranks last.",
        "Wins, ties and losses are against all the other methods together.",
        *_which_grids(ranking.basis),
    ]
    if ranking.friedman:
        statistic, p_value = ranking.friedman
        notes.append(f"Friedman's test: chi-squared = {statistic:.1f}, p = {p_value:.2g}.")
        if p_value >= SIGNIFICANCE:
            notes.append("So the differences may all be chance.")
    notes.append(
        f"Two methods are shown to differ if Wilcoxon's signed-rank test gives p < {SIGNIFICANCE} "
        "after Holm's correction."
    )
    if not ranking.can_tell_pairs_apart:
        notes.append("With so many methods on so few grids, no pair can pass that test.")
    notes += _reversals(ranking)
    header = [
        "place",
        "method",
        "mean rank",
        "wins",
        "ties",
        "losses",
        "failed",
        "not shown to differ from",
    ]
    title, label = ranking_title(summary, ranking), f"{summary.problem}-ranks"
    return Table(title, header, rows, notes, frozenset({1, 7}), label=label)


def _reversals(ranking: Ranking) -> list[str]:
    """A mean rank depends on all the other methods, so a pair alone can come out the other way."""
    reversals = []
    for first, second, wins, _, losses, *_ in ranking.pairs.itertuples(index=False):
        winner, loser = (first, second) if wins > losses else (second, first)
        is_reversed = wins != losses and ranking.mean_ranks[winner] > ranking.mean_ranks[loser]
        if is_reversed and frozenset((first, second)) in ranking.differing_pairs:
            reversals.append(f"{winner} beats {loser}, {max(wins, losses)} to {min(wins, losses)}")
    opening = "Head to head, some pairs go against their mean ranks"
    return [f"{opening}: {'; '.join(reversals)}."] if reversals else []


def _pair_table(summary: Summary, ranking: Ranking) -> Table:
    """The method with the better mean rank comes first in each pair."""
    place = {method: at for at, method in enumerate(ranking.mean_ranks.index)}
    rows = {}
    for first, second, wins, ties, losses, *p_values in ranking.pairs.itertuples(index=False):
        if place[second] < place[first]:
            first, second, wins, losses = second, first, losses, wins
        differs = frozenset((first, second)) in ranking.differing_pairs
        p_value, p_holm = p_values
        rows[place[first], place[second]] = [
            *(Cell(first), Cell(second), _count(wins), _count(ties), _count(losses)),
            Cell(f"{p_value:.2g}", p_value),
            Cell(f"{p_holm:.2g}", p_holm, is_best=differs),
        ]
    notes = [
        "The wins are the grids on which the first method has the better set.",
        "p is from Wilcoxon's two-sided signed-rank test on the gaps to the best known set, each "
        "as a share of that set. Bold marks the pairs that are shown to differ.",
    ]
    return Table(
        f"Each pair of methods for {summary.problem}",
        ["first", "second", "wins", "ties", "losses", "p", "p (Holm)"],
        [rows[key] for key in sorted(rows)],
        notes,
        frozenset({0, 1}),
        label=f"{summary.problem}-pairs",
    )


def _primal_table(summary: Summary, basis: DistinctGrids) -> Table:
    limit_s, rows = summary.time_limit_s, []
    for method in basis.methods:
        times_s, falls = mean_gap_steps(basis.grids, method)
        shares = primal_integral(times_s, falls, limit_s), max(0.0, round(1 - falls.sum(), 12))
        rows.append([Cell(method), *(Cell(three_figures(100 * one), one) for one in shares)])
    notes = [
        f"The gap is (c - c*) / c, where c is the {'cost' if summary.has_costs else 'size'} of the "
        "best set so far and c* the best known. It is 100% without a set, as in a failed run.",
        f"The primal integral is its mean over {limit_s:g} s of CPU time. Lower is better.",
        "A method that keeps its sets to itself until it ends has no set before then.",
        *_which_grids(basis),
    ]
    return Table(
        f"Primal integral for {summary.problem}: the mean of {counted(len(basis.grids), 'grid')}",
        ["method", "primal integral (%)", "final gap (%)"],
        sorted(rows, key=lambda row: row[1].value or 0),
        notes,
        label=f"{summary.problem}-primal",
    )


def _which_grids(basis: DistinctGrids) -> list[str]:
    counts = {
        "Radial cases are left out": basis.radial_count,
        "Cases with the lines of another count as one grid with it": basis.repeated_count,
        "Grids on which some method was not run are left out": basis.incomplete_count,
    }
    return [f"{sentence}: {count:,}." for sentence, count in counts.items() if count]


def _count(value: float) -> Cell:
    return Cell(f"{int(value):,}", int(value))
