"""What is written for each clip besides its features: audio, beats, notes and stems."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, cast

import numpy as np
import soundfile

from groovebench.dataset.clips import Clip, Performed
from groovebench.io.audio import at_full_scale, resampled
from groovebench.io.midi_writer import midi_bytes
from groovebench.units import SAMPLE_RATE, Array

_PEAK = 0.89 * 32768  # the mix peaks at -1 dB, unless a stem would then clip
_STEM_PEAK = 32767
_BLOCK_BYTES = 4096  # the least that a file takes on disk


@dataclass(frozen=True)
class Files:
    """`audio` is the format, if any. All but audio at 22,050 Hz needs `Performed` clips."""

    audio: str | None = None
    sample_rate: int = SAMPLE_RATE
    notes: bool = False
    stems: bool = False

    @classmethod
    def of(cls, header: Mapping[str, Any]) -> "Files":
        """From a manifest's header. Version 1 has `audio` alone."""
        return cls(**{key.name: header[key.name] for key in fields(cls) if key.name in header})

    @property
    def has_any(self) -> bool:
        return bool(self.audio or self.notes)

    def stems_of(self, clip: Clip) -> list[str]:
        return cast(Performed, clip).stem_names() if self.stems else []

    def names(self, clip: str, stems: Sequence[str]) -> list[str]:
        """A clip's files within its data set: the beats, then any notes, audio and stems."""
        names = [file_of(clip, "beats")] if self.has_any else []
        if self.notes:
            names.append(file_of(clip, "mid"))
        if self.audio:
            names.append(file_of(clip, self.audio))
        return names + [file_of(clip, f"{stem}.{self.audio}", "stems") for stem in stems]

    def disk_bytes(self, clip: Clip) -> int:
        """FLAC is counted like WAV, which it never exceeds."""
        info = clip.info()
        stems = self.stems_of(clip)
        samples = (1 + len(stems)) * round(info.duration * self.sample_rate) if self.audio else 0
        return 2 * samples + _BLOCK_BYTES * len(self.names(info.clip, stems))

    def contents(self, clip: Clip, audio: Array) -> Iterator[tuple[str, bytes]]:
        """Yield each of `names` with its bytes. `audio` is the clip's at 22,050 Hz."""
        if self.has_any:
            info = clip.info()
            names = iter(self.names(info.clip, self.stems_of(clip)))
            yield next(names), info.beats.as_text().encode()
            if self.notes:
                yield next(names), midi_bytes(cast(Performed, clip).score())
            sounds = self._sounds(cast(Performed, clip), audio, info.duration) if self.audio else ()
            yield from zip(names, map(self._encoded, sounds), strict=True)

    def _sounds(self, clip: Performed, audio: Array, duration_s: float) -> list[Array]:
        """The mix and then any stems, whose sum it is to the last bit."""
        # At a lower rate FluidSynth would fold the cymbals' top octave back down.
        played = max(self.sample_rate, SAMPLE_RATE)
        if not self.stems:
            audio = audio if played == SAMPLE_RATE else clip.audio(played)
            return [at_full_scale(resampled(audio, played, self.sample_rate, duration_s))]
        stems = resampled(clip.stems(played), played, self.sample_rate, duration_s)
        excess = max(_peak(stems.sum(axis=0)) / _PEAK, _peak(stems) / _STEM_PEAK)
        stems /= np.float32(excess or 1)
        rounded = np.rint(stems, out=stems).astype(np.int16)
        return [rounded.sum(axis=0, dtype=np.int16), *rounded]

    def _encoded(self, samples: Array) -> bytes:
        buffer = io.BytesIO()
        soundfile.write(buffer, samples, self.sample_rate, format=self.audio)
        return buffer.getvalue()


def file_of(clip: str, kind: str, folder: str = "audio") -> str:
    """Whatever a manifest says, the file is directly within `folder`."""
    return f"{folder}/{Path(f'{clip}.{kind}').name}"


def _peak(audio: Array) -> float:
    return float(max(audio.max(initial=0), -audio.min(initial=0)))
