"""Decoding users' text files, however their editor saved them."""

import codecs
import re
from pathlib import Path

from groovebench.base.errors import GroovebenchError
from groovebench.base.files import require_file

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    """Return the text of `path` with plain newlines and spaces, and no byte-order mark."""
    require_file(path, kind, max_bytes)
    text = _decode(path.read_bytes())
    if text is None or re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise GroovebenchError(f"{path} is not text, or is cut off. Give {kind}, saved as UTF-8.")
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub(r"\r+\n|\r", "\n", text))
    return re.sub("[\u00a0\u202f]", " ", text)


def _decode(raw: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and raw.count(0) > len(raw) / 4:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    # Keys and numbers are ASCII, so a wrong guess at a code page can only garble a comment or name.
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
