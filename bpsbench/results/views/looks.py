"""Each method's colour and marker. A built-in method has the same colour in every report."""

from typing import Any

from bpsbench.plugins.method_spec import without_parameters
from bpsbench.results.summary import Summary

_BUILT_IN_COLOURS = {
    "tree-cover": "#1f77b4",
    "mst": "#ff8c1a",
    "mst-thermal": "#9c9e1c",
    "lu": "#2ca02c",
    "ilp": "#9467bd",
    "fd": "#8c564b",
    "prdd": "#17becf",
    "loop-matrix": "#e377c2",
    "fundamental-circuits": "#393b79",
    "loop-breaking": "#0b7a6b",
    "genetic": "#c9a000",
    "operable": "#5f7f95",
}
# No built-in method is red or black.
_OWN_COLOURS = ("#e00016", "#000000", "#c000c0", "#0000e0", "#7a0019", "#005a00")
_MARKERS = "osD^vP<>X"
_PALEST_SHARE = 0.45  # of white, in the colour of a method's last variant


def is_own(method: str) -> bool:
    """Whether it is the user's, or in any case new, and so should stand out."""
    return without_parameters(method) not in _BUILT_IN_COLOURS


def colour_of(summary: Summary, method: str) -> str:
    """The variants of one method, which differ in their parameters, are ever paler shades of it."""
    name, every = without_parameters(method), summary.methods_of_all_problems
    if is_own(method):
        own_names = list(dict.fromkeys(without_parameters(one) for one in every if is_own(one)))
        colour = _OWN_COLOURS[own_names.index(name) % len(_OWN_COLOURS)]
    else:
        colour = _BUILT_IN_COLOURS[name]
    variants = sorted((one for one in every if without_parameters(one) == name), key=name.__ne__)
    white = _PALEST_SHARE * variants.index(method) / max(len(variants) - 1, 1)
    return (
        "#" + bytes(round(part + white * (255 - part)) for part in bytes.fromhex(colour[1:])).hex()
    )


def look_of(summary: Summary, method: str) -> dict[str, Any]:
    """The arguments with which Matplotlib draws a method. A user's own is heavier, and on top."""
    marker = _MARKERS[summary.methods_of_all_problems.index(method) % len(_MARKERS)]
    look = {"color": colour_of(summary, method), "marker": marker, "label": method}
    if is_own(method):
        return look | {"linewidth": 2.2, "markersize": 6, "zorder": 4}
    return look | {"linewidth": 1.4, "markersize": 4, "zorder": 3}
