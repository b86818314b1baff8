"""A small float-sample synthesiser on top of pyfluidsynth."""

import platform
import struct
import threading
from ctypes import c_char_p, c_float, c_int, c_void_p
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from groovebench.errors import GroovebenchError
from groovebench.io.files import require_file
from groovebench.synthesis.installed import import_fluidsynth
from groovebench.units import SAMPLE_RATE, Array

BLOCK = 64  # FluidSynth acts on events only between blocks of this many samples

# Synthesisers share loaded SoundFonts, whose reference counts are not thread-safe.
SYNTH_LOCK = threading.RLock()

_ATTENUATION, _EXCLUSIVE_CLASS = 48, 57  # generator numbers of the SoundFont 2 specification
PERCUSSION_BANK = 128

# Public FluidSynth functions that pyfluidsynth does not wrap: result type, then argument types.
_EXTRA: dict[str, tuple[Any, ...]] = {
    "audio_driver_register": (c_int, c_void_p),
    "set_log_function": (c_void_p, c_int, c_void_p, c_void_p),
    "synth_add_sfont": (c_int, c_void_p, c_void_p),
    "synth_remove_sfont": (c_int, c_void_p, c_void_p),
    "synth_get_voicelist": (None, c_void_p, c_void_p, c_int, c_int),
    "synth_write_float": (c_int, c_void_p, c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int),
    "version_str": (c_char_p,),
    "voice_gen_get": (c_float, c_void_p, c_int),
    "voice_gen_set": (None, c_void_p, c_int, c_float),
    "voice_update_param": (None, c_void_p, c_int),
}


@cache
def library() -> SimpleNamespace:
    """Load FluidSynth, without its audio drivers and their chatter."""
    fluidsynth = import_fluidsynth()
    calls = SimpleNamespace(py=fluidsynth)
    for name, (result, *arguments) in _EXTRA.items():
        parameters = [(f"a{index}", kind, 1) for index, kind in enumerate(arguments)]
        setattr(calls, name, fluidsynth.cfunc(f"fluid_{name}", result, *parameters))
    calls.audio_driver_register((c_char_p * 1)(None))
    for level in range(5):
        calls.set_log_function(level, None, None)
    return calls


def synthesiser() -> str:
    """Releases differ by about half a decibel, so stored work and records name theirs."""
    return f"FluidSynth {library().version_str().decode()}"


def require_synthesiser(wanted: str | None) -> None:
    """Refuse to add to work that another release of FluidSynth began."""
    if wanted and wanted != synthesiser():
        raise GroovebenchError(
            f"A worker on {platform.node()} has {synthesiser()}, and this run uses {wanted}. "
            "They sound different: install one release on all machines."
        )


def _new_synth(voices: int, channels: int, rate: int = SAMPLE_RATE) -> Any:
    settings = {"reverb.active": 0, "chorus.active": 0, "lock-memory": 0, "polyphony": voices}
    options = {f"synth.{name}": value for name, value in settings.items()}
    return library().py.Synth(gain=0.5, samplerate=rate, channels=channels, **options)


class SoundFont:
    """An SF2 or SF3 file in memory. Get one from `load_soundfont`."""

    def __init__(self, path: Path) -> None:
        require_file(path, "an SF2 or SF3 SoundFont")
        with path.open("rb") as file:
            header = file.read(12)
        if header[:4] != b"RIFF" or header[8:] != b"sfbk":
            raise GroovebenchError(f"{path} is not a SoundFont. Give an SF2 or SF3 file.")
        self.path = path
        self._owner = _new_synth(1, 16)
        whole = struct.unpack("<I", header[4:8])[0] + 8 <= path.stat().st_size
        self._id = self._owner.sfload(str(path)) if whole else -1
        if self._id < 0:
            raise GroovebenchError(f"{path} is cut off or damaged. Get the SoundFont again.")
        self.handle = library().py.fluid_synth_get_sfont_by_id(self._owner.synth, self._id)

    def preset_name(self, bank: int, preset: int) -> str | None:
        calls = library().py
        found = calls.fluid_sfont_get_preset(self.handle, bank, preset)
        return calls.fluid_preset_get_name(found).decode("latin-1").strip() if found else None

    def presets(self) -> dict[tuple[int, int], str]:
        """Preset names by (bank, preset)."""
        places = ((bank, preset) for bank in range(PERCUSSION_BANK + 1) for preset in range(128))
        return {place: name for place in places if (name := self.preset_name(*place)) is not None}


@cache
def load_soundfont(path: Path) -> SoundFont:
    return SoundFont(path)


class Synth:
    """A new synthesiser, for one `with` block.

    A used one keeps filter state in its voices, so what it plays depends on what it played before.
    A new one costs half a millisecond, because it borrows the loaded SoundFont.
    """

    def __init__(
        self, font: SoundFont, *, voices: int = 256, channels: int = 16, rate: int = SAMPLE_RATE
    ) -> None:
        self._calls = library()
        self._font = font
        self._size = voices, channels, rate

    def __enter__(self) -> Self:
        SYNTH_LOCK.acquire()
        self.midi = _new_synth(*self._size)
        self._id = self._calls.synth_add_sfont(self.midi.synth, self._font.handle)
        return self

    def __exit__(self, *_: object) -> None:
        self._calls.synth_remove_sfont(self.midi.synth, self._font.handle)
        self.midi.delete()
        SYNTH_LOCK.release()

    def select(self, channel: int, bank: int, preset: int) -> None:
        if self.midi.program_select(channel, self._id, bank, preset) < 0:
            raise GroovebenchError(
                f"{self._font.path} has no preset {preset} in bank {bank}. "
                "`groovebench kits FILE` lists the presets that it has."
            )

    def pull(self, samples: int) -> Array:
        """Play on for `samples` and return the sum of both channels."""
        stereo = np.empty((2, samples), np.float32)
        left = stereo.ctypes.data
        self._calls.synth_write_float(self.midi.synth, samples, left, 0, 1, left, samples, 1)
        return np.asarray(stereo[0] + stereo[1])

    def play(self, events: list[tuple[int, str, tuple[int, ...]]], samples: int) -> Array:
        """Render (sample, pyfluidsynth method, arguments) events, each at its nearest block."""
        pieces = []
        position = 0
        for sample, method, arguments in sorted(events, key=lambda event: event[0]):
            due = min(round(sample / BLOCK) * BLOCK, samples)
            if due > position:
                pieces.append(self.pull(due - position))
                position = due
            getattr(self.midi, method)(*arguments)
        return np.concatenate([*pieces, self.pull(samples - position)])

    def exclusive_classes(self) -> frozenset[int]:
        """The choke groups of the voices that sound now."""
        found = (self._calls.voice_gen_get(voice, _EXCLUSIVE_CLASS) for voice in self._voices())
        return frozenset(int(group) for group in found if group)

    def strike_unheard(self, channel: int, key: int, velocity: int) -> None:
        """Play a note for its effect on other notes alone."""
        before = self._voices()
        self.midi.noteon(channel, key, velocity)
        for voice in self._voices() - before:
            self._calls.voice_gen_set(voice, _ATTENUATION, 1440.0)
            self._calls.voice_update_param(voice, _ATTENUATION)
        self.midi.noteoff(channel, key)

    def _voices(self) -> set[int]:
        voices = (c_void_p * (self._size[0] + 1))()
        self._calls.synth_get_voicelist(self.midi.synth, voices, self._size[0], -1)
        return {voice for voice in voices if voice}
