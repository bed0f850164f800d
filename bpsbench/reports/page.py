"""report.html: one page that needs no other file and no network."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from bpsbench.display.drawing import draw_grid
from bpsbench.display.figures import figure_bytes
from bpsbench.display.layout import bus_positions
from bpsbench.display.tables import Table
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.reports.picture_names import DRAWING_STEMS, PLOT_KINDS, plot_stem
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.records import Run
from bpsbench.results.results import Results, summaries, timing_warnings
from bpsbench.results.summary import Summary, leaders
from bpsbench.results.views.looks import is_own
from bpsbench.results.views.plots import draw_plot, telling_kinds
from bpsbench.text.wording import counted, headline, printable

_MOST_BUSES_DRAWN = 60
_WIDE_INCHES = 8


@dataclass(frozen=True)
class Picture:
    stem: str
    caption: str
    svg_base64: str
    pdf: bytes
    is_wide: bool


def render_page(results: Results, tables: list[Table]) -> tuple[str, dict[str, bytes]]:
    """The page, and each of its pictures as a PDF, by file stem."""
    every = summaries(results)
    plots = {one.problem: _plots(one) for one in every}
    best_runs = _best_on_small_grids(results)
    drawings = list(_drawings(results, best_runs))
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = lambda value: printable(str(value))
    source = (files("bpsbench.reports") / "page.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        results=results,
        leaders={summary.problem: _leaders(summary) for summary in every},
        failures=[run for run in results.runs if run.status not in ("ok", "skipped")],
        crashes=list({run.traceback: run for run in results.runs if run.traceback}.values()),
        warnings=timing_warnings(results),
        tables=tables,
        plots=plots,
        drawings=drawings,
        own_methods={run.method for run in results.runs if is_own(run.method)},
        undrawn=len(best_runs) - len(drawings),
        noted=[run for run in results.runs if run.notes and not run.shuffle],
    )
    pictures = [*(picture for own in plots.values() for picture in own), *drawings]
    return page, {picture.stem: picture.pdf for picture in pictures}


def _picture(stem: str, caption: str, figure: Figure) -> Picture:
    svg = b64encode(figure_bytes(figure, "svg")).decode("ascii")
    return Picture(
        stem, caption, svg, figure_bytes(figure, "pdf"), figure.get_figwidth() > _WIDE_INCHES
    )


def _plots(summary: Summary) -> list[Picture]:
    return [
        _picture(plot_stem(summary.problem, kind), *draw_plot(summary, kind))
        for kind in sorted(telling_kinds(summary), key=PLOT_KINDS.index)
    ]


def _leaders(summary: Summary) -> list[tuple[str, str, str]]:
    """For the best sets and the best times: a heading, the leading methods, and their wins."""

    def answer(question: str, methods: list[str], wins: int, remark: str) -> tuple[str, str, str]:
        share = f"on {wins} of {counted(len(summary.cases), 'case')}{remark}"
        return question, ", ".join(methods) or "no method finished", share

    fastest, wins = leaders(summary.cpu_s)
    how_they_run = "; ".join(dict.fromkeys(summary.runs_as[method] for method in fastest))
    best_sets = "Cheapest sets" if summary.has_costs else "Smallest sets"
    return [
        answer(best_sets, *leaders(summary.scores), remark=""),
        answer("Fastest", fastest, wins, remark=f" ({how_they_run})" if fastest else ""),
    ]


def _best_on_small_grids(results: Results) -> list[Run]:
    """For each case and problem, the best set, and the best of each of the user's own methods.

    Relays come first, and the sets of one case stand side by side.
    """
    valid: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in sorted(results.runs, key=lambda run: run.problem, reverse=True):
        grid = results.grids.get(run.grid_hash)
        if run.status == "ok" and grid and 0 < grid.buses <= _MOST_BUSES_DRAWN:
            valid[run.problem, run.case].append(run)
    drawn: list[Run] = []
    for runs in valid.values():
        best_of: dict[str, Run] = {}
        for run in sorted(runs, key=_rank):
            if not best_of or is_own(run.method):
                best_of.setdefault(without_parameters(run.method), run)
        drawn += best_of.values()
    return drawn


def _rank(run: Run) -> tuple[float, bool]:
    """Of equal sets, one that is feasible comes first."""
    return run.score or 0, not run.operable


def _drawings(results: Results, runs: list[Run]) -> Iterator[Picture]:
    positions = {}
    for stem, run in zip(DRAWING_STEMS, runs, strict=False):
        if grid := results.grids[run.grid_hash].grid:
            if run.grid_hash not in positions:
                positions[run.grid_hash] = bus_positions(grid)
            members = stored_members(run, member_index(grid, run.problem))
            title = headline(run.case, len(members), run.problem, run.method, run.fallback)
            figure = draw_grid(
                grid, members, run.problem, title, positions=positions[run.grid_hash]
            )
            yield _picture(stem, title, figure)
