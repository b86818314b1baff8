"""The SoundFont 2 format: what a file sounds like, whatever its names, notes and order."""

import hashlib
import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from groovebench.digests import digest

_INSTRUMENT, _SAMPLE = 41, 53  # the generators that end a zone
_COMPRESSED = 0x10
_RECORDS = {
    "phdr": "<20xHHH12x",
    "inst": "<20xH",
    "shdr": "<20xIIIIIBb2xH",
    **dict.fromkeys(("pbag", "ibag", "pgen", "igen"), "<HH"),
    **dict.fromkeys(("pmod", "imod"), "<HHhHH"),
}


def sound_digest(path: Path) -> str:
    """Digest the samples and how each preset plays them. A damaged file raises ValueError."""
    content = memoryview(path.read_bytes())
    if (bytes(content[:4]), bytes(content[8:12])) != (b"RIFF", b"sfbk"):
        raise ValueError("it is not a SoundFont")
    try:
        chunks = dict(_chunks(content))
        tables = {
            name: list(struct.iter_unpack(form, chunks[name])) for name, form in _RECORDS.items()
        }
        samples = [_sample(chunks, *header) for header in tables["shdr"][:-1]]
        instruments = [
            _zones(tables, "i", range(first, last), _SAMPLE, samples)
            for (first,), (last,) in pairwise(tables["inst"])
        ]
        presets = [
            (bank, preset, _zones(tables, "p", range(first, last), _INSTRUMENT, instruments))
            for (preset, bank, first), (_, _, last) in pairwise(tables["phdr"])
        ]
    except (KeyError, IndexError, struct.error) as error:
        raise ValueError("its tables are damaged") from error
    return digest(sorted(presets))


def _chunks(content: memoryview) -> Iterator[tuple[str, memoryview]]:
    while len(content) >= 8:
        name, size = struct.unpack("<4sI", content[:8])
        if size > len(content) - 8:
            raise ValueError("it is cut off")
        if name in (b"RIFF", b"LIST"):
            yield from _chunks(content[12 : 8 + size])
        else:
            yield name.decode("latin-1"), content[8 : 8 + size]
        if name == b"RIFF":
            return
        content = content[8 + size :]
        if size % 2 and bytes(content[:1]) == b"\0":  # not every writer pads an odd chunk
            content = content[1:]


def _sample(chunks: dict[str, memoryview], start: int, end: int, *playing: int) -> str:
    loop_start, loop_end, *tuning, kind = playing
    width, origin = (1, 0) if kind & _COMPRESSED else (2, start)
    if width * end > len(chunks["smpl"]):
        raise ValueError("its samples are cut off")
    sound = hashlib.sha256(chunks["smpl"][width * start : width * end])
    sound.update(chunks.get("sm24", b"")[start:end])
    loop = (loop_start - origin, loop_end - origin) if loop_end > loop_start else ()
    return digest(sound.hexdigest(), loop, tuning, kind)


def _zones(tables: dict[str, Any], level: str, bags: range, link: int, linked: list[str]) -> str:
    """Digest the zones of a preset or instrument, each with the settings that all share."""
    zones: list[str] = []
    shared: dict[int, int] = {}
    shared_modulators: list[Any] = []
    for bag in bags:
        first, first_mod = tables[f"{level}bag"][bag]
        last, last_mod = tables[f"{level}bag"][bag + 1]
        settings = shared | dict(tables[f"{level}gen"][first:last])
        modulators = shared_modulators + sorted(tables[f"{level}mod"][first_mod:last_mod])
        if link in settings:
            zones.append(digest(linked[settings.pop(link)], sorted(settings.items()), modulators))
        elif bag == bags[0]:
            shared, shared_modulators = settings, modulators
    return digest(sorted(zones))
