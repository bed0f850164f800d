"""The one place where bytes become text, whatever encoding a file was saved in."""

import codecs

from bpsbench.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text with plain newlines, and a note if its encoding had to be assumed."""
    notes = []
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    encoding = next(marked, None) or _utf16_without_mark(content) or "utf-8"
    start = len(codecs.BOM_UTF8) if content.startswith(codecs.BOM_UTF8) else 0
    body = memoryview(content)[start:]  # a slice of the bytes themselves would copy them
    try:
        text = str(body, encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"the {encoding.upper()} text is damaged or cut short", "Save it again as UTF-8."
            ) from None
        try:
            text = str(body, "cp1252")
        except UnicodeDecodeError:
            text = str(body, "latin-1")
        notes.append("The file is not UTF-8, so it was read as Windows-1252 (Latin-1).")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a\0").lstrip("\ufeff")  # DOS end-of-file marks and padding
    if "\0" in text:
        raise InputError(
            "this is binary data in no format that bpsbench reads",
            "Export the grid as RAW, MATPOWER, pandapower JSON or a branch list.",
            line=text.count("\n", 0, text.index("\0")) + 1,
        )
    return text, notes


def _utf16_without_mark(content: bytes) -> str | None:
    """Recognises UTF-16 without a byte order mark: in Latin text every other byte is zero."""
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) <= len(even) / 20:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) <= len(odd) / 20:
        return "utf-16-be"
    return None
