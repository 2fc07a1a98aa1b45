"""Decode text files as people really save them."""

import codecs
import math
from pathlib import Path

from charset_normalizer import from_bytes

from dpds.core.errors import DpdsError

# Only these have zero bytes.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# The last two give the right digits and ASCII names in every Windows code page. Among all code
# pages, a short table may be taken for one that swallows a digit or a separator.
_NARROW = ["utf_8", "cp1252", "latin_1"]


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with "\\n" for every line end."""
    try:
        return decode(path.read_bytes(), path)
    except OSError as error:
        raise DpdsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode(raw: bytes, path: Path) -> str:
    """Likewise, for the contents of `path`."""
    encodings = _WIDE if b"\0" in raw else _NARROW
    # No threshold, as a table is not prose. The shortest reading is UTF-8 wherever that is valid.
    readings = from_bytes(
        raw.removeprefix(codecs.BOM_UTF8), cp_isolation=encodings, threshold=math.inf
    )
    text = min(map(str, readings), key=len, default="\0")
    if "\0" in text or (b"\n" in raw and "\n" not in text):
        raise DpdsError(
            f"{path} is not a text file. Unpack it if it is compressed, or save it as UTF-8 text "
            "(CSV, for a spreadsheet)."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
