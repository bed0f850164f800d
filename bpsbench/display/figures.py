"""Matplotlib, set up so that users' text stays text and one figure always gives the same bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from bpsbench.errors import InputError

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "svg.hashsalt": "bpsbench",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|Matplotlib curr")
        yield


def figure_format(path: Path) -> str:
    if (kind := path.suffix.lower().removeprefix(".")) not in _UNDATED:
        raise InputError("cannot draw to this kind of file", "Use .svg, .png or .pdf.", file=path)
    return kind


def figure_bytes(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with figure_style():
        figure.savefig(content, format=kind, dpi=130, metadata=_UNDATED[kind])
    return content.getvalue()
