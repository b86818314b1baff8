"""Lists of a data set's files and their SHA-256, as `sha256sum --check` reads them."""

import re
from collections.abc import Mapping
from pathlib import Path

from groovebench.digests import file_sha256
from groovebench.io.files import write_text

CHECKSUMS = "checksums.sha256"
_LINE = re.compile(r"([0-9a-f]{64})  ([^\n\0]+)\n")


def write_checksums(path: Path, checksums: Mapping[str, str]) -> None:
    write_text(path, "".join(f"{checksum}  {name}\n" for name, checksum in checksums.items()))


def read_checksums(path: Path) -> dict[str, str]:
    """The checksum of each name; nothing if the list is missing or not in its form."""
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    return {} if _LINE.sub("", text) else {name: found for found, name in _LINE.findall(text)}


def altered(folder: Path, checksums: Mapping[str, str]) -> list[str]:
    """The names whose files are missing or different."""
    return [
        name
        for name, checksum in checksums.items()
        if not (folder / name).is_file() or file_sha256(folder / name) != checksum
    ]
