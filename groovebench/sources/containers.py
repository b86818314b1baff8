"""Cutting an audio file into streams whose headers tell libsndfile the truth.

libsndfile stops at the length in the first header. That is wrong for files that were joined,
written to a pipe or left by a recorder that crashed, and for variable-rate MP3 with no such header.
"""

import io
import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

_STARTS = {b"fLaC": rb"fLaC[\x00\x80]\x00\x00\x22", b"OggS": rb"OggS\x00\x02"}
_CHUNK_NAME = re.compile(rb"[\x20-\x7e]{4}")
_UNKNOWN_SIZE = 0x7F000000  # a size from here up was written before the length was known
_MP3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|ID3[\x02-\x04]\x00")
_KILOBITS = {
    True: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    False: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}


@dataclass(frozen=True)
class Stream:
    """`head`, then the file's bytes from `start` to `end`. `is_cut` if more were promised."""

    start: int
    end: int
    head: bytes = b""
    is_cut: bool = False


class StreamFile(io.RawIOBase):
    def __init__(self, file: BinaryIO, stream: Stream) -> None:
        self._file, self._stream, self._place = file, stream, 0
        self._size = len(stream.head) + stream.end - stream.start

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = max(offset + (0, self._place, self._size)[whence], 0)
        return self._place

    def readinto(self, buffer: Any) -> int:
        stream, wanted = self._stream, max(min(len(buffer), self._size - self._place), 0)
        found = stream.head[self._place : self._place + wanted]
        self._file.seek(stream.start + max(self._place - len(stream.head), 0))
        found += self._file.read(wanted - len(found))
        buffer[: len(found)] = found
        self._place += len(found)
        return len(found)


def streams_of(path: Path) -> list[Stream]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        start = _after_tag(raw, 0)
        mark = raw[start : start + 4]
        if mark in (b"RIFF", b"FORM"):
            found = list(_chunked(raw, start))
        elif mark in _STARTS:
            starts = [match.start() for match in re.compile(_STARTS[mark]).finditer(raw, start)]
            spans = zip(starts, [*starts[1:], len(raw)], strict=False)
            found = [_flac(raw, *span) if mark == b"fLaC" else Stream(*span) for span in spans]
        elif start or _mp3_frame(raw, 0) or path.suffix.lower() == ".mp3":
            found = _mp3(raw) if raw[4:8] != b"ftyp" else []
        else:
            found = []
        return found or [Stream(0, len(raw))]


def _after_tag(raw: mmap.mmap, place: int) -> int:
    header = raw[place : place + 10]
    if len(header) < 10 or header[:3] != b"ID3" or max(header[6:]) > 127:
        return place
    return (
        place
        + 10
        + sum(byte << shift for byte, shift in zip(header[6:], (21, 14, 7, 0), strict=True))
    )


def _flac(raw: mmap.mmap, start: int, end: int) -> Stream:
    """Set the count of samples to zero, which means that it is unknown."""
    head = raw[start : start + 22]
    return Stream(min(start + 26, end), end, head[:-1] + bytes([head[-1] & 0xF0]) + bytes(4))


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


def _mp3_frame(raw: mmap.mmap | bytes, place: int) -> int:
    """The size of the layer III frame that starts here, or 0."""
    header = raw[place : place + 3]
    if len(header) < 3 or header[0] != 255 or header[1] & 0xE6 != 0xE2:
        return 0
    version, speed, rate = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if version == 1 or speed in (0, 15) or rate == 3:
        return 0
    sample_rate = (44_100, 48_000, 32_000)[rate] >> (2, 0, 1, 0)[version]
    bits = (144_000 if version == 3 else 72_000) * _KILOBITS[version == 3][speed - 1]
    return bits // sample_rate + (header[2] >> 1 & 1)


def _mp3(raw: mmap.mmap) -> list[Stream]:
    """Count the frames. A length header, another sample rate or a gap begins a new stream."""
    runs: list[list[int]] = []  # start, end, frames
    place, kind = 0, None
    while match := _MP3_SYNC.search(raw, place):
        place = match.start()
        size, joined = _mp3_frame(raw, place), bool(runs) and runs[-1][1] == place
        if not size or not (joined or _starts_frames(raw, place)):
            place = max(_after_tag(raw, place), place + 1)
            continue
        own = raw[place + 1] & 0x18, raw[place + 2] & 12, raw[place + 3 : place + 4] >= b"\xc0"
        if (
            not joined
            or own != kind
            or raw[(at := _tag_place(raw, place)) : at + 4] in (b"Xing", b"Info")
        ):
            runs.append([place, place, 0])
        place, kind = place + size, own
        runs[-1][1:] = min(place, len(raw)), runs[-1][2] + 1
    return [_with_length(raw, *run) for run in runs if run[2] > 2]


def _starts_frames(raw: mmap.mmap, place: int) -> bool:
    """Other bytes can pass for one frame, but not for four in a row."""
    for _ in range(4):
        if not (size := _mp3_frame(raw, place)):
            return False
        place += size
    return True


def _tag_place(raw: mmap.mmap, frame: int) -> int:
    is_mono, is_first_version = raw[frame + 3 : frame + 4] >= b"\xc0", raw[frame + 1] & 8
    return frame + 4 + ((32, 17) if is_first_version else (17, 9))[is_mono]


def _with_length(raw: mmap.mmap, start: int, end: int, frames: int) -> Stream:
    """Correct the count in the stream's length header, or put such a header before it."""
    at = _tag_place(raw, start)
    if raw[at : at + 4] in (b"Xing", b"Info") and raw[at + 7] & 1:
        promised = int.from_bytes(raw[at + 8 : at + 12])
        head = raw[start : at + 8] + (frames - 1).to_bytes(4)
        return Stream(at + 12, end, head, is_cut=promised > frames + 1)
    header = bytes([255, raw[start + 1] | 1, raw[start + 2] & 12 | 0x90, raw[start + 3]])
    tag = header + bytes(at - start - 4) + b"Xing" + (1).to_bytes(4) + frames.to_bytes(4)
    return Stream(start, end, tag.ljust(_mp3_frame(header, 0), b"\0"))
