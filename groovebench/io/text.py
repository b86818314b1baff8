"""Decoding users' text files, however their editor saved them."""

import math
import re
from pathlib import Path

from groovebench.errors import GroovebenchError
from groovebench.io.files import require_file

_NARROW = ["ascii", "utf_8", "cp1252", "latin_1"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    """Return the text of `path` with plain newlines and spaces, and no byte-order mark."""
    from charset_normalizer import from_bytes  # `--help` and `track` read no text

    require_file(path, kind, max_bytes)
    raw = path.read_bytes()
    # Our formats all hold ASCII, so only text with zero bytes is UTF-16 or UTF-32. Without that
    # rule a short table can pass for Chinese. The threshold is off since a table is mostly symbols.
    encodings = _WIDE if 0 in raw else _NARROW
    best = from_bytes(raw, cp_isolation=encodings, threshold=math.inf).best()
    if best is None or re.search(r"[\x00-\x08\x0e-\x19]", text := str(best)):
        raise GroovebenchError(f"{path} is not text, or is cut off. Give {kind}, saved as UTF-8.")
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub(r"\r+\n|\r", "\n", text))
    return re.sub("[\u00a0\u202f]", " ", text)
