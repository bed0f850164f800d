"""Matplotlib, set up so that users' text stays text and one figure always gives the same bytes."""

import io
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bpsbench.arguments import FilePath, as_path
from bpsbench.display.fonts import Fallbacks, fallback_fonts
from bpsbench.errors import InputError
from bpsbench.text.notices import log_warning
from bpsbench.text.saving import SEAL_BYTES, Closing, save

TEXT_POINTS = 9
POINTS_PER_INCH = 72

_HINTING = 1.05  # letters that are fitted to pixels come out a little wider
_LINE_SPACING = 1.3  # enough for any script
_MOST_CHARACTERS_NAMED = 8
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_STYLE = {
    "text.parse_math": False,
    "font.size": TEXT_POINTS,
    "svg.hashsalt": "bpsbench",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def figure_style(texts: Iterable[str] = ()) -> Iterator[None]:
    """Sets our style inside the block, with fonts for every character of ``texts``."""
    fonts = {"font.family": ["sans-serif", *fallback_fonts(texts).families]}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|Matplotlib curr")
        yield


def text_inches(text: str, points: float = TEXT_POINTS) -> complex:
    """The text's size in the current style's fonts, as the complex number width + height j."""
    font, lines = FontProperties(size=points), text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return complex(_HINTING * width, _LINE_SPACING * points * len(lines)) / POINTS_PER_INCH


class NotebookFigure(Figure):
    """A figure that Jupyter shows by itself, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dots_per_inch=100)


def save_figure(figure: Figure, file: FilePath | None) -> Figure:
    """Returns the figure, after saving it as ``text.saving`` does if a file is named."""
    if file is None:
        return figure
    path = as_path("file", file)
    kind = figure_format(path)
    if missing := _fonts_of(figure).missing:
        shown = " ".join(missing[:_MOST_CHARACTERS_NAMED])
        log_warning(
            f"No installed font has these characters: {shown}. Install one, such as Noto Sans."
        )
    body, closing = _with_room_for_a_seal(figure_bytes(figure, kind), kind)
    save(path, [body], closing)
    return figure


def _with_room_for_a_seal(content: bytes, kind: str) -> tuple[bytes, Closing]:
    """Splits the file where the seal of ``text.saving`` goes: in a comment near its end."""
    if kind == "png":
        return _png_with_room_for_a_seal(content)
    if kind == "svg":
        last_element, comment_start, comment_end = b"</svg>", b"<!-- ", b" -->\n"
    else:
        last_element, comment_start, comment_end = b"startxref", b"% ", b"\n"
    at = content.rindex(last_element)
    return content[:at] + comment_start, lambda seal: seal + comment_end + content[at:]


def _png_with_room_for_a_seal(content: bytes) -> tuple[bytes, Closing]:
    """A PNG is a row of chunks, which ends with the chunk IEND. A text chunk goes before that.

    Each chunk is four bytes for the length of its data, its type, its data, and a CRC of the last
    two. A text chunk's data are a keyword and then the text, which here is the seal.
    """
    chunk_type, keyword = b"tEXt", b"Comment\0"
    data_length = (len(keyword) + SEAL_BYTES).to_bytes(4)
    at = content.rindex(b"IEND") - len(data_length)

    def closing(seal: bytes) -> bytes:
        crc = zlib.crc32(chunk_type + keyword + seal).to_bytes(4)
        return seal + crc + content[at:]

    return content[:at] + data_length + chunk_type + keyword, closing


def _fonts_of(figure: Figure) -> Fallbacks:
    texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
    texts += [text for legend in figure.legends for text in legend.get_texts()]
    return fallback_fonts(text.get_text() for text in texts)


def figure_format(path: Path) -> str:
    if (kind := path.suffix.lower().removeprefix(".")) not in _UNDATED:
        raise InputError("cannot draw to this kind of file", "Use .svg, .png or .pdf.", file=path)
    return kind


def figure_bytes(figure: Figure, kind: str, dots_per_inch: int = 130) -> bytes:
    content = io.BytesIO()
    # Not every installed font can be embedded as TrueType, so those are drawn as outlines.
    outlines = {"pdf.fonttype": 3} if _fonts_of(figure).families else {}
    with figure_style(), matplotlib.style.context(outlines):
        figure.savefig(content, format=kind, dpi=dots_per_inch, metadata=_UNDATED[kind])
    return content.getvalue()
