"""Refuses a RAW file that is past a limit, by counting its lines before any of them is read."""

import re
from dataclasses import replace

from bpsbench.inputs import limits
from bpsbench.inputs.psse.later_sections import later_sections
from bpsbench.inputs.psse.outline import Outline
from bpsbench.inputs.psse.sections import Lines

_GAP = r"[ \t]*+,?+[ \t]*+"
_TWO_BUSES = rf"\n[ \t]*+-?[1-9]\d*+{_GAP}-?\d++{_GAP}"
_PLAIN_LINE = r"\n(?![ \t]*+@!).*+"
# A transformer has four lines, or five if its third bus is not 0.
_TRANSFORMER = rf"{_TWO_BUSES}(?:[0,].*+|-?[1-9].*+{_PLAIN_LINE}){_PLAIN_LINE * 3}"
_RUN_LENGTH = 64
_RUN_OF_TRANSFORMERS = re.compile(rf"(?:{_TRANSFORMER}){{{_RUN_LENGTH}}}+")
_BLANKS_AND_COMMENTS = r"(?:\n[ \t]*+(?:@!.*+|/.*+)?(?=\n))*+"
_NEXT_LINE = r"\n(?:[ \t]*+@!.*+\n)*+.*+"
_COMMENTED_TRANSFORMER = re.compile(
    rf"{_BLANKS_AND_COMMENTS}{_TWO_BUSES}(?:[0,].*+|(-?[1-9]).*+{_NEXT_LINE}){_NEXT_LINE * 3}"
)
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
    """How many star buses and circuits they add. A run is far quicker to pass than each of it."""
    count = stars = 0
    while True:
        while found := _RUN_OF_TRANSFORMERS.match(lines.text, lines.offset):
            count += _RUN_LENGTH
            stars += lines.text.count("\n", lines.offset, found.end()) - 4 * _RUN_LENGTH
            lines.offset = found.end()
        for _ in range(_RUN_LENGTH):
            found = _COMMENTED_TRANSFORMER.match(lines.text, lines.offset)
            if not found:
                return stars, count + 2 * stars
            count += 1
            stars += bool(found[1])
            lines.offset = found.end()
