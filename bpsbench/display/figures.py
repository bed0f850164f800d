"""Matplotlib, set up so that users' text stays text and one figure always gives the same bytes."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from bpsbench.display.fonts import fallback_fonts
from bpsbench.errors import InputError
from bpsbench.text.writing import write_whole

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
def figure_style(texts: Iterable[str] = ()) -> Iterator[None]:
    """Text that is made meanwhile gets fonts for every character of ``texts``."""
    fonts = {"font.family": ["sans-serif", *fallback_fonts(texts).families]}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|Matplotlib curr")
        yield


class NotebookFigure(Figure):
    """A figure that Jupyter shows by itself, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dots_per_inch=100)


def save_figure(figure: Figure, path: Path) -> None:
    write_whole(path, figure_bytes(figure, figure_format(path)))


def figure_format(path: Path) -> str:
    if (kind := path.suffix.lower().removeprefix(".")) not in _UNDATED:
        raise InputError("cannot draw to this kind of file", "Use .svg, .png or .pdf.", file=path)
    return kind


def figure_bytes(figure: Figure, kind: str, dots_per_inch: int = 130) -> bytes:
    content = io.BytesIO()
    with figure_style():
        figure.savefig(content, format=kind, dpi=dots_per_inch, metadata=_UNDATED[kind])
    return content.getvalue()
