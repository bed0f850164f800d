"""Refuses a RAW file that is past a limit, by counting its lines before any of them is read."""

import re
from dataclasses import replace

from bpsbench.inputs import limits
from bpsbench.inputs.psse.later_sections import later_sections
from bpsbench.inputs.psse.outline import Outline
from bpsbench.inputs.psse.sections import Lines

_GAP = r"[ \t]*+,?+[ \t]*+"
_LINE = r"\n(?:[ \t]*+@!.*+\n)*+.*+"
# The start of a transformer: its first two buses, which are not 0.
_TWO_BUSES = rf"\n(?:[ \t]*+(?:@!.*+|/.*+)?\n)*+[ \t]*+-?[1-9]\d*+{_GAP}-?\d++{_GAP}"
_TWO_WINDINGS = rf"{_TWO_BUSES}[0,].*+(?:{_LINE}){{3}}"
_THREE_WINDINGS = rf"{_TWO_BUSES}-?[1-9].*+(?:{_LINE}){{4}}"
# Long runs are passed in one step, which is several times quicker than a step for each.
_TRANSFORMER_RUNS = [
    (re.compile(rf"(?:{record}){{{length}}}+"), length * stars, length * circuits)
    for length in (64, 1)
    for record, stars, circuits in ((_TWO_WINDINGS, 0, 1), (_THREE_WINDINGS, 1, 3))
]
_SERIES_DEVICE = re.compile(rf"""\n[ \t]*+(?:'[^'\n]*+'|"[^"\n]*+"|\w++){_GAP}\d++{_GAP}[1-9]""")


def check_size(outline: Outline) -> None:
    """Never counts too many. Whatever it misses is met when the network is filled."""
    text = outline.rest.text
    if text.count("\n") <= min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return
    buses = outline.sections["bus"].count()
    limits.check_limit(buses, limits.MAX_BUSES, "buses")
    kinds = {"branch", "switching device"} & outline.sections.keys()
    circuits = sum(outline.sections[kind].count() for kind in kinds)
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")
    rest = replace(outline.rest)
    if outline.has_transformers and not rest.has_quit:
        stars, windings = _pass_transformers(rest)
        limits.check_limit(buses + stars, limits.MAX_BUSES, "buses")
        circuits += windings
        rest.take_section()
    for kind, section in later_sections(rest, outline.version):
        if kind == "FACTS device":
            circuits += section.count(_SERIES_DEVICE)
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "branches")


def _pass_transformers(lines: Lines) -> tuple[int, int]:
    """How many star buses and circuits they add."""
    star_count = circuit_count = 0
    while star_count <= limits.MAX_BUSES and circuit_count <= limits.MAX_CIRCUITS:
        start = lines.offset
        for run, stars, circuits in _TRANSFORMER_RUNS:
            if found := run.match(lines.text, lines.offset):
                lines.offset = found.end()
                star_count += stars
                circuit_count += circuits
        if lines.offset == start:
            break
    return star_count, circuit_count
