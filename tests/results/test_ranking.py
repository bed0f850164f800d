"""Ranks, tests and primal integrals, against SciPy called directly and against worked figures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from made_up_results import made_up
from scipy import stats
from tools import latex_complaints

import bpsbench
from bpsbench import InputError
from bpsbench.display.tables import markdown_text
from bpsbench.reports.report import write_reports
from bpsbench.results.ranking import Ranking
from bpsbench.results.results import comparison_tables, summaries
from bpsbench.results.views.plots import telling_kinds
from bpsbench.results.views.rank_diagram import latex_diagram


def with_sizes(sizes_of):
    """Results with these sizes for each method, one for each grid. None is a time-out."""
    grid_count = len(next(iter(sizes_of.values())))
    return made_up(
        {f"grid{number}": number + 4 for number in range(grid_count)},
        list(sizes_of),
        size=lambda method, lines: sizes_of[method][lines - 4],
        status=lambda method, lines: "ok" if sizes_of[method][lines - 4] else "timeout",
    )


def text_of(results):
    return "\n".join(map(markdown_text, comparison_tables(results, has_details=True)))


@pytest.mark.parametrize("seed", range(5))
def test_ranks_and_tests_are_scipys(seed):
    rng, names = np.random.default_rng(seed), ["a", "b", "c", "d"]
    sizes = rng.integers(20, 900, (14, 1)) + rng.integers(0, [3, 4, 12, 30], (14, 4))
    results = with_sizes(dict(zip(names, sizes.T.tolist(), strict=True)))
    table = results.rank_table("relays")
    assert table["mean_rank"][names].tolist() == pytest.approx(
        stats.rankdata(sizes, axis=1).mean(0)
    )
    assert table["mean_rank"].is_monotonic_increasing
    friedman = Ranking(summaries(results)[0]).friedman
    assert friedman == pytest.approx(tuple(stats.friedmanchisquare(*sizes.T)))
    pairs = results.pairwise_table("relays")
    assert list(pairs) == ["first", "second", "wins", "ties", "losses", "p", "p_holm"]
    assert len(pairs) == 6
    for pair in pairs.itertuples():
        first, second = (sizes[:, names.index(name)] for name in (pair.first, pair.second))
        outcomes = [sum(first < second), sum(first == second), sum(first > second)]
        assert [pair.wins, pair.ties, pair.losses] == outcomes
        assert pair.p == pytest.approx(stats.wilcoxon((first - second) / sizes.min(1)).pvalue)
        # Holm: the least level at which this test, and each with a smaller p, would be rejected.
        levels = [p * sum(pairs["p"] >= p) for p in pairs["p"] if p <= pair.p]
        assert pair.p_holm == pytest.approx(min(1, max(levels)))


def test_a_failure_ranks_last_and_its_grid_still_counts():
    results = with_sizes({"exact": [9, None, None], "rough": [20, 30, None]})
    table = results.rank_table()
    assert table["mean_rank"].tolist() == [1.5, 1.5]
    assert table.loc["exact"].tolist()[1:] == [1, 1, 1, 2, 3]
    assert results.pairwise_table()["p"].between(0.5, 1).all()


def test_a_methods_figure_is_its_median_with_failures_counted():
    results = with_sizes({"steady": [10], "lucky": [9]})
    lucky = results.runs[1]
    results.runs += [replace(lucky, seed=1, size=11), replace(lucky, shuffle=1, size=12)]
    assert list(results.rank_table().index) == ["steady", "lucky"]
    results.runs[2:] = [replace(lucky, seed=seed, status="error", size=None) for seed in (1, 2)]
    assert results.rank_table()["failures"].to_dict() == {"steady": 0, "lucky": 1}


def test_a_report_says_why_it_has_no_ranking():
    few = with_sizes({"a": [9] * 5, "b": [10] * 5})
    assert "Too few grids" in text_of(few) and "mean rank" not in text_of(few)
    assert "ranking" not in telling_kinds(summaries(few)[0])
    with pytest.raises(InputError, match="6 distinct meshed grids"):
        few.plot(kind="ranking")
    with pytest.raises(InputError, match="no run for lines"):
        few.rank_table("lines")
    assert "tie on all 6" in text_of(with_sizes({"a": [9] * 6, "b": [9] * 6}))
    enough = text_of(with_sizes({"a": [9] * 6, "b": [10] * 6}))
    assert "Too few" not in enough and "mean rank" in enough


def test_a_pair_that_goes_against_its_mean_ranks_is_named():
    others = {name: [12] * 40 for name in ("a", "b", "c", "d")}
    results = with_sizes({"exact": [9] * 10 + [None] * 30, "rough": [20] * 40, **others})
    assert list(results.rank_table().index)[-2:] == ["exact", "rough"]
    assert "rough beats exact, 30 to 10." in text_of(results)


def test_the_bars_join_only_methods_that_are_not_shown_to_differ():
    base = np.arange(100, 1300, 100)
    noise = np.tile([1, -1], 6)
    sizes_of = {"a": base + 1, "b": base + 1 + noise, "c": base + 9, "d": base + 9 + noise}
    ranking = Ranking(summaries(with_sizes({k: v.tolist() for k, v in sizes_of.items()}))[0])
    assert ranking.groups == [range(2), range(2, 4)]


@pytest.mark.usefixtures("without_reports")
def test_radial_grids_are_left_out_and_the_same_lines_count_once():
    cases = ["case30", "case_ieee30", "case30pwl", "case22", "case14"]
    results = bpsbench.run(cases, ["mst", "tree-cover"], "relays", repeats=1)
    assert results.rank_table()["grids"].tolist() == [2, 2]
    assert results.pairwise_table().iloc[0].tolist()[:5] == ["mst", "tree-cover", 0, 0, 2]


@pytest.mark.slow
def test_meshed_has_each_meshed_grid_of_the_catalogue_once():
    names, first_with = bpsbench.available(), {}
    for case in names["cases"]:
        if (grid := bpsbench.load_case(case).grid).loop_count:
            lines = frozenset(map(frozenset, grid.ends.tolist()))
            first_with.setdefault(lines, case)
    assert names["suites"]["meshed"] == list(first_with.values())
    assert set(names["suites"]["hard"]) < set(first_with.values())


def test_the_primal_integral_is_the_mean_gap_over_the_time_limit():
    traces = {"search": [[1, 20], [3, 16], [6, 10]], "quick": [[0, 20]], "old": [], "fails": []}
    results = made_up(
        {"grid": 40},
        list(traces),
        trace=lambda method, _: traces[method],
        size=lambda method, _: {"search": 10, "fails": None}.get(method, 20),
        cpu_s=lambda method, _: None if method == "fails" else 6,
        status=lambda method, _: "timeout" if method == "fails" else "ok",
        limits=lambda *_: {"time_limit_s": 10},
    )
    (table,) = [one for one in comparison_tables(results) if one.label == "relays-primal"]
    integrals = {row[0].text: row[1].value for row in table.rows}
    by_hand = {"search": (1 + 2 * 0.5 + 3 * 6 / 16) / 10, "quick": 0.5, "old": 0.8, "fails": 1}
    assert integrals == pytest.approx(by_hand)
    curve = results.plot(kind="gap-against-time").axes[0].get_lines()[0]
    assert curve.get_xdata()[1:4].tolist() == [1000, 3000, 6000]
    assert curve.get_ydata()[:4].tolist() == pytest.approx([100, 50, 37.5, 0])


def test_the_size_profile_is_won_by_the_smallest_sets():
    results = with_sizes({"small": [10, 20, 40, 80], "large": [10, 30, 80, None]})
    small, large = results.plot(kind="size-profile").axes[0].get_lines()
    assert small.get_xydata()[4].tolist() == [0, 1]
    assert large.get_xydata()[1:4].tolist() == [[0, 0.25], [50, 0.5], [100, 0.75]]
    assert max(large.get_ydata()) == 0.75 and not math.isinf(max(large.get_xdata()))


@pytest.mark.slow
@pytest.mark.parametrize("document_class", ["article", "IEEEtran"])
def test_the_ranking_compiles_in_latex(tmp_path, document_class):
    rng = np.random.default_rng(0)
    names = ["a_b 5% & {x} \\y", "m" * 80, *(f"method-{number}" for number in range(10))]
    results = with_sizes(
        {name: rng.integers(9, 12 + at, 30).tolist() for at, name in enumerate(names)}
    )

    write_reports(results, tmp_path)
    source = (tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert latex_diagram(summaries(results)[0]) in source
    for label in (
        "tab:relays-ranks",
        "tab:relays-pairs",
        "tab:relays-primal",
        "fig:relays-ranking",
    ):
        assert rf"\label{{{label}}}" in source
    assert not latex_complaints(source, document_class, tmp_path)
