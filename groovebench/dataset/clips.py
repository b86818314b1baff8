"""Clips: descriptions from which audio and labels follow, and nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from groovebench.base.arrays import Array, sample_count
from groovebench.base.digests import digest
from groovebench.base.errors import GroovebenchError
from groovebench.sources.music import Beats, Pattern
from groovebench.synthesis.drums import render_drums
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import Kit

STEPS_PER_OCTAVE = 26
MAX_SCALE = 13
LABEL_DECIMALS = 4
RECORDING = "recording"  # the kit and family of a clip that is not rendered


@dataclass(frozen=True, slots=True)
class ClipInfo:
    """What the manifest says of a clip. `content` identifies its audio and labels."""

    clip: str
    pattern: str
    kit: str
    family: str
    split: str
    scale: int
    bpm: float
    duration: float
    performance: str
    style: str
    content: str
    beats: Beats


class Clip(Protocol):
    def info(self) -> ClipInfo: ...

    def audio(self) -> Array:
        """Mono samples at 22,050 Hz, as many as `info().duration` takes."""


def synthesiser_of(clips: Iterable[Clip]) -> str | None:
    """The release of FluidSynth that would play these clips; None if all are recordings."""
    return synthesiser() if any(clip.info().kit != RECORDING for clip in clips) else None


def tempo_factor(scale: int) -> float:
    return float(2 ** (scale / STEPS_PER_OCTAVE))


def parse_scales(text: str) -> list[int]:
    """Read "27", a count spread evenly over -13..13, or "-1,0,1", a list of indices."""
    try:
        numbers = [int(word) for word in text.split(",") if word.strip()]
    except ValueError:
        numbers = []
    if numbers and ("," in text or numbers[0] <= 0 or text.strip().startswith("+")):
        if max(map(abs, numbers)) <= MAX_SCALE:
            return sorted(set(numbers))
    elif numbers and numbers[0] % 2 and numbers[0] <= 2 * MAX_SCALE + 1:
        side = np.rint(np.linspace(0, MAX_SCALE, numbers[0] // 2 + 1)).astype(int).tolist()
        return sorted({sign * index for index in side for sign in (-1, 1)})
    raise GroovebenchError(
        f"Cannot read the scales '{text}'. Give an odd count up to 27, or indices from -13 to 13 "
        "such as --scales=-1,0,1 (one positive index: --scales=+4)."
    )


@dataclass(frozen=True, slots=True)
class DrumClip:
    """A pattern on a kit, at 2^(scale/26) times its tempo, after `silence_s` of its own time."""

    pattern: Pattern
    kit: Kit
    scale: int
    split: str
    silence_s: float = 0.0

    def _clip_time(self, pattern_time: Array) -> Array:
        return (pattern_time + self.silence_s) / tempo_factor(self.scale)

    @property
    def _duration_s(self) -> float:
        return round(float(self._clip_time(np.array(self.pattern.duration_s))), LABEL_DECIMALS)

    def notes(self) -> Array:
        """The notes in the clip's time. A drum is held as long at any tempo."""
        return self.pattern.retimed(self._clip_time).notes

    def info(self) -> ClipInfo:
        pattern, kit = self.pattern, self.kit
        times = self._clip_time(pattern.beats.times).round(LABEL_DECIMALS)
        return ClipInfo(
            clip=f"{pattern.name}_{kit.name}_{self.scale:+03d}",
            pattern=pattern.name,
            kit=kit.name,
            family=kit.family,
            split=self.split,
            scale=self.scale,
            bpm=round(pattern.bpm * tempo_factor(self.scale), 3),
            duration=self._duration_s,
            performance=pattern.performance,
            style=pattern.style,
            content=digest(
                pattern.fingerprint, kit.fingerprint, self.scale, round(self.silence_s, 6)
            ),
            beats=Beats(times, pattern.beats.numbers),
        )

    def audio(self) -> Array:
        return render_drums(self.notes(), self.kit, sample_count(self._duration_s))
