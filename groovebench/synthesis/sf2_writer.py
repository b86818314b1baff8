"""Writing one drum kit as a SoundFont 2 file."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from groovebench.synthesis.fluid import PERCUSSION_BANK
from groovebench.units import Array

# Generator numbers of the specification.
_RELEASE = 38
_INSTRUMENT = 41
_KEYS = 43
_VELOCITIES = 44
_TUNE = 51
_FINE = 52
_SAMPLE = 53
_CHOKE = 57

_RING_ON = 8000  # timecents: the slowest release, 1 dB a second, since a drum ignores its note-off
# Half of the default attenuation by velocity, which makes the amplitude follow it linearly.
_LINEAR_VELOCITY = struct.pack("<HHhHH", 0x0502, 48, 480, 0, 0)
_GAP = 46  # silent samples that must follow each sound


@dataclass(frozen=True)
class Zone:
    """16-bit mono `samples` for one key and a range of velocities. A `choke` group of 0 is none."""

    key: int
    velocities: tuple[int, int]
    samples: Array
    sample_rate: int
    cents: int = 0
    choke: int = 0


def drum_font(zones: Sequence[Zone]) -> bytes:
    """Return a SoundFont whose one preset is number 0 of the percussion bank."""
    sounds = []
    headers = []
    bags = [struct.pack("<HH", 0, 0)]
    generators: list[bytes] = []
    start = 0
    for number, zone in enumerate(zones):
        end = start + len(zone.samples)
        sounds.append(zone.samples.astype("<i2").tobytes() + bytes(2 * _GAP))
        places = (start, end, start, start, zone.sample_rate)
        headers.append(struct.pack("<20s5IBbHH", b"%d" % number, *places, zone.key, 0, 0, 1))
        bags.append(struct.pack("<HH", len(generators), 1))
        generators.append(struct.pack("<HBB", _KEYS, zone.key, zone.key))
        generators.append(struct.pack("<HBB", _VELOCITIES, *zone.velocities))
        semitones, cents = divmod(zone.cents, 100)
        values = {_RELEASE: _RING_ON, _TUNE: semitones, _FINE: cents, _CHOKE: zone.choke}
        generators += [struct.pack("<Hh", *item) for item in (values | {_SAMPLE: number}).items()]
        start = end + _GAP
    tables = {
        b"phdr": struct.pack("<20s3H12x20s3H12x", b"Kit", 0, PERCUSSION_BANK, 0, b"EOP", 0, 0, 1),
        b"pbag": struct.pack("<4H", 0, 0, 1, 0),
        b"pmod": bytes(10),
        b"pgen": struct.pack("<4H", _INSTRUMENT, 0, 0, 0),
        b"inst": struct.pack("<20sH20sH", b"Kit", 0, b"EOI", len(bags)),
        b"ibag": b"".join(bags) + struct.pack("<HH", len(generators), 1),
        b"imod": _LINEAR_VELOCITY + bytes(10),
        b"igen": b"".join(generators) + bytes(4),
        b"shdr": b"".join(headers) + struct.pack("<20s26x", b"EOS"),
    }
    about = {b"ifil": struct.pack("<HH", 2, 1), b"isng": b"EMU8000\0", b"INAM": b"Kit\0"}
    lists = {b"INFO": about, b"sdta": {b"smpl": b"".join(sounds)}, b"pdta": tables}
    body = (
        _chunk(b"LIST", kind + b"".join(_chunk(*chunk) for chunk in chunks.items()))
        for kind, chunks in lists.items()
    )
    return _chunk(b"RIFF", b"sfbk" + b"".join(body))


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content
