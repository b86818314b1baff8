"""Where each recording lies in a file, for the two things that FFmpeg does not find itself.

It ignores the second of two joined WAV files, and keeps the padding between joined MP3 files. And
it believes the sizes in a WAV or AIFF header, which a pipe or a crash leaves unfilled.
"""

import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_STARTS = (
    re.compile(rb"fLaC[\x00\x80]\x00\x00\x22"),
    re.compile(rb"OggS\x00\x02"),
    re.compile(rb"\xff[\xe2-\xfb](?s:..)\x00{9,32}(?:Xing|Info)"),
)
_ID3 = re.compile(rb"ID3[\x02-\x04]\x00[\x00\x10\x40\x80\xc0]([\x00-\x7f]{4})")
_SHORTEST_STREAM = 512  # bytes: starts that lie closer are the tracks of one Ogg file
_CHUNK_NAME = re.compile(rb"[\x20-\x7e]{4}")
_UNKNOWN_SIZE = 0x7F000000  # a size from here up was written before the length was known


@dataclass(frozen=True)
class Stream:
    """`head`, then the file's bytes from `start` to `end`. `is_cut` if more were promised."""

    start: int
    end: int
    head: bytes = b""
    is_cut: bool = False


class StreamFile:
    """A stream as a file of its own."""

    def __init__(self, file: BinaryIO, stream: Stream) -> None:
        self.name = f"audio{Path(file.name).suffix}"  # a hint at the format
        self._file, self._stream, self._place = file, stream, 0
        self._size = len(stream.head) + stream.end - stream.start

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = max(offset + (0, self._place, self._size)[whence], 0)
        return self._place

    def tell(self) -> int:
        return self._place

    def read(self, size: int) -> bytes:
        stream, wanted = self._stream, min(size, self._size - self._place)
        if wanted <= 0:
            return b""
        found = stream.head[self._place : self._place + wanted]
        self._file.seek(stream.start + max(self._place - len(stream.head), 0))
        found += self._file.read(wanted - len(found))
        self._place += len(found)
        return found


def streams_of(file: BinaryIO) -> list[Stream]:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        first = 0
        if tag := _ID3.match(raw):
            first = tag.end() + sum(byte << 7 * i for i, byte in enumerate(reversed(tag[1])))
        if raw[first : first + 4] in (b"RIFF", b"FORM"):
            return list(_chunked(raw, first)) or [Stream(0, len(raw))]
        return list(_joined(raw, first))


def _joined(raw: mmap.mmap, first: int) -> Iterator[Stream]:
    """A file that begins as the first one did is another recording, and a tag before it is its."""
    start = 0
    for mark in (mark for mark in _STARTS if mark.match(raw, first)):
        for place in [match.start() for match in mark.finditer(raw, first)]:
            if place > first + _SHORTEST_STREAM:
                tag = _ID3.search(raw, first, place)
                yield _stream(raw, start, start := tag.start() if tag else place)
            first = place
    yield _stream(raw, start, len(raw))


def _stream(raw: mmap.mmap, start: int, end: int) -> Stream:
    """An Ogg stream states no length, but flags its last page."""
    page = raw.rfind(b"OggS\0", start, end - 1) if raw[start : start + 4] == b"OggS" else -1
    return Stream(start, end, is_cut=page >= 0 and not raw[page + 5] & 4)


def _chunked(raw: mmap.mmap, start: int) -> Iterator[Stream]:
    """WAV and AIFF. The samples go on past their declared end unless a chunk or tag follows it."""
    size_of = struct.Struct("<I" if raw[start : start + 4] == b"RIFF" else ">I")
    first, place = start, start + 12
    while place + 8 <= len(raw):
        name, (size,) = raw[place : place + 4], size_of.unpack(raw[place + 4 : place + 8])
        if name in (b"RIFF", b"FORM"):
            first, place = place, place + 12
            continue
        end, following = place + 8 + size, place + 8 + size + size % 2
        if name in (b"data", b"SSND") and place > first:
            is_cut = len(raw) + 64 < end and size < _UNKNOWN_SIZE
            if not (_is_chunk(raw, end, size_of) or _is_chunk(raw, following, size_of)):
                end = following = len(raw)
            whole, own = (size_of.pack(min(end - at - 8, 2**32 - 1)) for at in (first, place))
            head = raw[first : first + 4] + whole + raw[first + 8 : place + 4] + own
            # An AIFF file may describe its samples after them.
            described = name == b"data" or b"COMM" in head
            yield Stream(place + 8, end, head, is_cut) if described else Stream(first, len(raw))
        place = following


def _is_chunk(raw: mmap.mmap, place: int, size_of: struct.Struct) -> bool:
    header = raw[place : place + 8]
    if len(header) < 8 or not _CHUNK_NAME.match(header):
        return header[:3] == b"ID3"
    fits = place + size_of.unpack(header[4:])[0] <= len(raw)
    return fits or header[:3] == b"TAG" or header[:4] in (b"RIFF", b"FORM")
