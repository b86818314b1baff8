"""Where each recording lies in a file, in the cases that FFmpeg gets wrong.

It ignores the second of two joined WAV files, keeps the padding between joined MP3 files, and takes
a long tag at the end for damaged audio. It also believes the sizes in a WAV or AIFF header, which a
pipe or a crash leaves unfilled.
"""

import mmap
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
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
_CHUNKED_FORMATS = (b"RIFF", b"RF64", b"FORM")
_APE_FOOTER = struct.Struct("<8s4xI4xI8x")  # its mark, the tag's size without a header, and flags
_ID3V1_BYTES = 128
_UNKNOWN_SIZE = 0x7F000000  # a size from here up was written before the length was known


@dataclass(frozen=True)
class Stream:
    """`head`, then the file's bytes from `start` to `end`. `is_cut` if more were promised."""

    start: int
    end: int
    head: bytes = b""
    is_cut: bool = False


class StreamFile:
    """A stream that PyAV can read as if it were a whole file."""

    def __init__(self, file: BinaryIO, stream: Stream) -> None:
        self.name = f"audio{Path(file.name).suffix}"  # a hint at the format
        self._file = file
        self._stream = stream
        self._place = 0
        self._size = len(stream.head) + stream.end - stream.start

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = max(offset + (0, self._place, self._size)[whence], 0)
        return self._place

    def tell(self) -> int:
        return self._place

    def read(self, size: int) -> bytes:
        stream = self._stream
        wanted = min(size, self._size - self._place)
        if wanted <= 0:
            return b""
        found = stream.head[self._place : self._place + wanted]
        self._file.seek(stream.start + max(self._place - len(stream.head), 0))
        found += self._file.read(wanted - len(found))
        self._place += len(found)
        return found


def streams_of(file: BinaryIO) -> list[Stream]:
    with mmap.mmap(file.fileno(), _size_without_ape_tag(file), access=mmap.ACCESS_READ) as raw:
        first = 0
        if tag := _ID3.match(raw):
            first = tag.end() + sum(byte << 7 * i for i, byte in enumerate(reversed(tag[1])))
        if raw[first : first + 4] in _CHUNKED_FORMATS:
            return list(_chunked(raw, first)) or [Stream(0, len(raw))]
        return list(_joined(raw, first))


def _size_without_ape_tag(file: BinaryIO) -> int:
    """Taggers append an APEv2 tag to any format, last or just before an ID3v1 tag."""
    size = file.seek(0, os.SEEK_END)
    for end in (size, size - _ID3V1_BYTES):
        if end >= _APE_FOOTER.size:
            file.seek(end - _APE_FOOTER.size)
            mark, tag_size, flags = _APE_FOOTER.unpack(file.read(_APE_FOOTER.size))
            header_size = _APE_FOOTER.size if flags >> 31 else 0
            if mark == b"APETAGEX" and tag_size + header_size < end:
                return int(end - tag_size - header_size)
    return size


def _joined(raw: mmap.mmap, first: int) -> Iterator[Stream]:
    """Another recording starts wherever the file's opening recurs, or at the tag before that."""
    start = 0
    opening = next((pattern for pattern in _STARTS if pattern.match(raw, first)), None)
    places = [match.start() for match in opening.finditer(raw, first)] if opening else []
    for previous, place in pairwise(places):
        if place > previous + _SHORTEST_STREAM:
            tag = _ID3.search(raw, previous, place)
            end = tag.start() if tag else place
            yield _stream(raw, start, end)
            start = end
    yield _stream(raw, start, len(raw))


def _stream(raw: mmap.mmap, start: int, end: int) -> Stream:
    """An Ogg stream states no length, but flags its last page."""
    page = raw.rfind(b"OggS\0", start, end - 1) if raw[start : start + 4] == b"OggS" else -1
    return Stream(start, end, is_cut=page >= 0 and not raw[page + 5] & 4)


def _chunked(raw: mmap.mmap, start: int) -> Iterator[Stream]:
    """WAV and AIFF. The samples go on past their declared end unless a chunk or tag follows it."""
    size_of = struct.Struct(">I" if raw[start : start + 4] == b"FORM" else "<I")
    place = start + 12
    long_size = None  # of the samples, which RF64 states in an earlier chunk
    while place + 8 <= len(raw):
        name = raw[place : place + 4]
        (size,) = size_of.unpack(raw[place + 4 : place + 8])
        if name in _CHUNKED_FORMATS:
            start = place
            place += 12
            long_size = None
            continue
        if name == b"ds64":
            long_size = int.from_bytes(raw[place + 16 : place + 24], "little")
        elif name == b"data" and long_size is not None:
            size = long_size
        end = place + 8 + size
        following = end + size % 2
        if name in (b"data", b"SSND"):
            is_cut = len(raw) + 64 < end and (size < _UNKNOWN_SIZE or size == long_size)
            if not (_is_chunk(raw, end, size_of) or _is_chunk(raw, following, size_of)):
                end = following = len(raw)
            head = _mended_head(raw[start : place + 8], end - start, size_of)
            if name == b"data" or b"COMM" in head:
                yield Stream(place + 8, end, head, is_cut)
            else:  # an AIFF file may describe its samples after them
                yield Stream(start, len(raw))
        place = following


def _mended_head(head: bytes, total_size: int, size_of: struct.Struct) -> bytes:
    """All that comes before the samples, with true sizes. The largest size means "to the end"."""
    form = b"FORM" if head.startswith(b"FORM") else b"RIFF"
    file_size = size_of.pack(min(total_size - 8, 2**32 - 1))
    samples_size = size_of.pack(min(total_size - len(head), 2**32 - 1))
    return form + file_size + head[8:-4] + samples_size


def _is_chunk(raw: mmap.mmap, place: int, size_of: struct.Struct) -> bool:
    header = raw[place : place + 8]
    if len(header) < 8 or not _CHUNK_NAME.match(header):
        return header[:3] == b"ID3"
    fits = place + size_of.unpack(header[4:])[0] <= len(raw)
    return fits or header[:3] == b"TAG" or header[:4] in _CHUNKED_FORMATS
