"""Decode text files as people really save them."""

import codecs
from pathlib import Path

from dpds.core.errors import DpdsError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with "\\n" for every line end.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, which gives
    the right digits, separators and ASCII names in every Windows code page.
    """
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DpdsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise DpdsError(f"{path} is not valid {encoding}. Save it as UTF-8 text.") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise DpdsError(
            f"{path} is not a text file. Unpack it if it is compressed, or save it as UTF-8 text "
            "(CSV, for a spreadsheet)."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: ASCII characters leave every other byte zero.
    start = raw[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"
