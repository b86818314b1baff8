"""Hydrogen drum kits, played through FluidSynth as the SoundFont that they convert to.

Instrument i is on key 36 + i, as in Hydrogen. Components, layers, gains, tuning and mute groups
carry over; pan, filters and envelopes do not. Samples are mixed to mono and cut at 10 s.
"""

import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soundfile

from groovebench import limits
from groovebench.code.digest import code_digest
from groovebench.digests import digest
from groovebench.errors import GroovebenchError, describe
from groovebench.io.files import write_bytes
from groovebench.io.text import read_text
from groovebench.synthesis.sf2_writer import Zone, drum_font
from groovebench.system.paths import cache_folder
from groovebench.units import Array

INDEX = "drumkit.xml"
FIRST_KEY = 36
_LONGEST_S = 10
_HI_HATS = 127  # a choke group for kits that set none: a drummer's foot stops the open hi-hat
_HAT = r"hat|hh"

# For each General MIDI key: words that must all be in a name, from the best choice to the last.
_KICK = ["kick|bass|^bd"]
_SNARE = ["^(?!.*roll).*(snare|^sd|^sn)", "snare"]
_CLOSED = [f"{_HAT} clos|cl$", _HAT]
_TOM = ["tom"]
_LOW_TOM = ["tom floor", "tom low", *_TOM]
_MID_TOM = ["tom mid", *_TOM]
_HIGH_TOM = ["tom hi", *_TOM]
_CRASH = ["^crash(?!.*ride)", "crash|cym"]
_RIDE = ["^ride(?!.*(bell|cup|crash))", "ride"]
_CHOICES = {
    35: _KICK,
    36: _KICK,
    37: ["stick|click", "rim", *_SNARE],
    38: _SNARE,
    40: ["snare rock|rim", *_SNARE],
    42: _CLOSED,
    44: [f"{_HAT} pedal|foot", *_CLOSED],
    46: [f"{_HAT} (?<!semi)open", f"{_HAT} open", *_CLOSED],
    **dict.fromkeys((41, 43), _LOW_TOM),
    **dict.fromkeys((45, 47), _MID_TOM),
    **dict.fromkeys((48, 50), _HIGH_TOM),
    49: _CRASH,
    51: _RIDE,
    52: ["china", *_CRASH],
    53: ["ride bell|cup", *_RIDE],
    55: ["splash", *_CRASH],
    57: ["crash right|2$", *_CRASH],
    59: _RIDE,
    39: ["clap"],
    54: ["tamb"],
    56: ["cowbell"],
}


@dataclass(frozen=True)
class Layer:
    file: Path
    velocities: tuple[float, float]  # from 0 to 1
    gain: float
    semitones: float


@dataclass(frozen=True)
class Instrument:
    key: int
    name: str
    components: list[list[Layer]]  # which sound together, each with one of its layers
    choke: int


def is_hydrogen(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".xml"


def read_kit(path: Path) -> list[Instrument]:
    """The instruments of a kit's folder or `drumkit.xml`. As in Hydrogen, lost samples drop out."""
    index = _find(path, INDEX) if path.is_dir() else path
    text = read_text(index, f"a Hydrogen kit's {INDEX}", limits.ANNOTATION_BYTES)
    try:
        if "<!entity" in text.lower():
            raise ValueError("it defines XML entities")
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.I | re.S))
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        listed = root.findall("instrumentlist/instrument")[: 128 - FIRST_KEY]
        volumes = {
            (item.findtext("id") or "").strip(): _number(item, "volume", 1)
            for item in root.iter("drumkitcomponent")
        }
        found = [
            _instrument(item, key, index, volumes) for key, item in enumerate(listed, FIRST_KEY)
        ]
    except (ElementTree.ParseError, ValueError) as error:
        raise GroovebenchError(
            f"{index} is cut off or damaged ({describe(error)}). Save the kit again in Hydrogen."
        ) from error
    if not any(instrument.components for instrument in found):
        raise GroovebenchError(f"{index} lists no sample that exists. Give a whole Hydrogen kit.")
    return [instrument for instrument in found if instrument.components]


def guess_key_map(instruments: list[Instrument]) -> dict[int, int]:
    """Take General MIDI keys to the kit's, by name. A missing drum gets the nearest kind."""
    names = {item.key: _plain(item.name) for item in instruments}
    key_map = {}
    for wanted, choices in sorted(_CHOICES.items()):
        fits = (
            key
            for words in choices
            for key, name in names.items()
            if all(re.search(word, name) for word in words.split())
        )
        if found := next(fits, None):
            key_map[wanted] = found
    return key_map


@cache
def as_soundfont(path: Path) -> Path:
    """Convert a kit once into the cache folder, and again if its files or the code change."""
    instruments = read_kit(path)
    files = [layer.file for item in instruments for layers in item.components for layer in layers]
    stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    name = digest(_converter_digest(), repr(instruments), stamps)
    converted = cache_folder("groovebench/hydrogen") / f"{name}.sf2"
    if not converted.exists():
        write_bytes(converted, _convert(instruments))
    return converted


@cache
def _converter_digest() -> str:
    return code_digest("groovebench.synthesis.hydrogen:_convert")


def _convert(instruments: list[Instrument]) -> bytes:
    return drum_font(_zones(instruments))


def _plain(name: str) -> str:
    """Without the maker in brackets, spaces or capitals."""
    return re.sub(r"\(.*?\)|[^a-z0-9]", "", name.lower())


def _find(folder: Path, name: str) -> Path:
    """Kits made on other systems spell their files in any letter case."""
    path = folder / name.replace("\\", "/")
    alike = (file for file in path.parent.glob("*") if file.name.lower() == path.name.lower())
    return path if path.exists() else next(alike, path)


def _number(element: ElementTree.Element, tag: str, default: float) -> float:
    value = float((element.findtext(tag) or "").strip().replace(",", ".") or default)
    if not abs(value) < 1000:
        raise ValueError(f"<{tag}> is {value}")
    return value


def _instrument(
    element: ElementTree.Element, key: int, index: Path, volumes: dict[str, float]
) -> Instrument:
    """`volumes` are those of the kit's components, such as its microphones, by their id."""
    name = element.findtext("name") or ""
    gain = _number(element, "volume", 1) * _number(element, "gain", 1)
    offset = _number(element, "pitchoffset", 0)
    components = []
    for component in element.iter("instrumentcomponent"):
        volume = volumes.get((component.findtext("component_id") or "").strip(), 1)
        component_gain = gain * _number(component, "gain", 1) * volume
        components.append(_layers(component, index, component_gain, offset))
    if not components:
        components.append(_layers(element, index, gain, offset))
    choke = max(int(_number(element, "mutegroup", -1)) + 1, 0) % _HI_HATS
    if not choke and re.search(_HAT, _plain(name)):
        choke = _HI_HATS
    return Instrument(key, name, [layers for layers in components if layers], choke)


def _layers(element: ElementTree.Element, index: Path, gain: float, offset: float) -> list[Layer]:
    layered = list(element.iter("layer"))  # the oldest kits name one file and have no layers
    return [
        Layer(
            file,
            (_number(layer, "min", 0), _number(layer, "max", 1)),
            gain * (_number(layer, "gain", 1) if layered else 1),
            float(np.clip(_number(layer, "pitch", 0) + offset, -48, 48)),
        )
        for layer in layered or [element]
        if (file := _sample(index, (layer.findtext("filename") or "").strip())).is_file()
    ]


def _sample(index: Path, name: str) -> Path:
    """A kit from a stranger must not put other files of this machine into a data set."""
    file = _find(index.parent, name)
    if file.is_file() and not file.resolve().is_relative_to(index.parent.resolve()):
        raise GroovebenchError(
            f"{index} plays {name}, which is outside the kit's folder. Copy the sample into the "
            "folder, and name it there."
        )
    return file


def _zones(instruments: list[Instrument]) -> list[Zone]:
    used = []
    for instrument in instruments:
        for layers in instrument.components:
            for layer, velocities in _velocity_ranges(layers):
                used.append((instrument, layer, velocities, *_read_sample(layer)))
    peak = max(np.abs(samples).max(initial=0) for *_, samples, _ in used) or 1
    return [
        Zone(
            instrument.key,
            velocities,
            np.rint(samples * (32767 / peak)).astype(np.int16),
            rate,
            math.floor(100 * layer.semitones + 0.5),
            instrument.choke,
        )
        for instrument, layer, velocities, samples, rate in used
    ]


def _velocity_ranges(layers: list[Layer]) -> list[tuple[Layer, tuple[int, int]]]:
    """Each MIDI velocity takes the first layer that holds it, or else the nearest."""
    low, high = np.array([layer.velocities for layer in layers]).T[:, :, None]
    velocity = np.arange(128) / 127
    chosen = np.maximum(np.maximum(low - velocity, velocity - high), 0).argmin(axis=0)
    edges = [0, *(np.flatnonzero(np.diff(chosen)) + 1).tolist(), 128]
    return [(layers[chosen[first]], (first, stop - 1)) for first, stop in pairwise(edges)]


def _read_sample(layer: Layer) -> tuple[Array, int]:
    try:
        with soundfile.SoundFile(layer.file) as file:
            channels = file.read(_LONGEST_S * file.samplerate, always_2d=True)
            return np.nan_to_num(channels.mean(axis=1)) * layer.gain, file.samplerate
    except soundfile.SoundFileError as error:
        raise GroovebenchError(
            f"{layer.file} is damaged or not audio ({describe(error)}). Get the kit again."
        ) from error
