"""Clips. A clip is a description, and its audio and labels depend on nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.music import Beats, Pattern
from groovebench.synthesis.drums import drum_stems, render_apart, render_drums
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import Kit
from groovebench.units import MAX_SCALE, SAMPLE_RATE, Array, tempo_factor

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
    doubt: str = ""


class Clip(Protocol):
    def info(self) -> ClipInfo: ...

    def audio(self) -> Array:
        """Mono samples at 22,050 Hz, as many as `info().duration` takes."""


class Performed(Clip, Protocol):
    """A clip that can also be written at another sample rate, as notes and as stems."""

    def audio(self, rate: int = SAMPLE_RATE) -> Array: ...

    def score(self) -> Pattern:
        """The notes that are heard and the beats, in the clip's time."""

    def stem_names(self) -> list[str]: ...

    def stems(self, rate: int) -> Array:
        """(stems, samples), which sum to the audio."""


def synthesiser_of(clips: Iterable[Clip]) -> str | None:
    """The release of FluidSynth that would play these clips; None if all are recordings."""
    return synthesiser() if any(clip.info().kit != RECORDING for clip in clips) else None


def speed_of(pattern: Pattern, scale: int, bpm: float) -> float:
    """How much faster a pattern plays at a scale of `bpm`, or of its written tempo if that is 0."""
    return tempo_factor(scale) * (bpm / pattern.bpm if bpm else 1)


def clip_name(pattern: Pattern, sound: str, scale: int, bpm: float) -> str:
    tempo = f"{bpm:03g}bpm_" if bpm else ""
    return f"{pattern.name}_{sound}_{tempo}{scale:+03d}"


def parse_scales(text: str, widest: int = MAX_SCALE) -> list[int]:
    """Read a list of indices, or an odd count. Up to 27 are spread over -13..13; more go beyond."""
    try:
        numbers = [int(word) for word in text.split(",") if word.strip()]
    except ValueError:
        numbers = []
    if numbers and ("," in text or numbers[0] <= 0 or text.strip().startswith("+")):
        if max(map(abs, numbers)) <= widest:
            return sorted(set(numbers))
    elif numbers and numbers[0] % 2 and numbers[0] // 2 <= widest:
        half = numbers[0] // 2
        side = np.rint(np.linspace(0, max(half, MAX_SCALE), half + 1)).astype(int).tolist()
        return sorted({sign * index for index in side for sign in (-1, 1)})
    raise GroovebenchError(
        f"Cannot take the scales '{text}'. Give an odd count up to {2 * widest + 1}, or indices "
        f"from -{widest} to {widest} such as --scales=-1,0,1 (one positive index: --scales=+4)."
    )


@dataclass(frozen=True, slots=True)
class DrumClip:
    """A pattern on a kit, after a silence that lasts `silence_s` at the pattern's tempo.

    It plays at 2^(scale/26) times `bpm`, or times the pattern's tempo if that is 0.
    """

    pattern: Pattern
    kit: Kit
    scale: int
    split: str
    silence_s: float = 0.0
    bpm: float = 0.0

    def _clip_time(self, pattern_time: Array) -> Array:
        return (pattern_time + self.silence_s) / speed_of(self.pattern, self.scale, self.bpm)

    @property
    def _duration_s(self) -> float:
        return round(float(self._clip_time(np.array(self.pattern.duration_s))), LABEL_DECIMALS)

    def notes(self) -> Array:
        """The notes in the clip's time. A drum is held as long at any tempo."""
        return self.score().notes

    def score(self) -> Pattern:
        return self.pattern.retimed(self._clip_time)

    def info(self) -> ClipInfo:
        pattern, kit = self.pattern, self.kit
        times = self._clip_time(pattern.beats.times).round(LABEL_DECIMALS)
        timing = [self.scale, round(self.silence_s, 6)]
        if self.bpm:
            timing.append(self.bpm)
        return ClipInfo(
            clip=clip_name(pattern, kit.name, self.scale, self.bpm),
            pattern=pattern.name,
            kit=kit.name,
            family=kit.family,
            split=self.split,
            scale=self.scale,
            bpm=round(pattern.bpm * speed_of(pattern, self.scale, self.bpm), 3),
            duration=self._duration_s,
            performance=pattern.performance,
            style=pattern.style,
            content=digest(pattern.fingerprint, kit.fingerprint, *timing),
            beats=Beats(times, pattern.beats.numbers),
            doubt=pattern.doubt,
        )

    def audio(self, rate: int = SAMPLE_RATE) -> Array:
        return render_drums(self.notes(), self.kit, round(self._duration_s * rate), rate)

    def stem_names(self) -> list[str]:
        return list(drum_stems(self.pattern.notes))

    def stems(self, rate: int) -> Array:
        masks = list(drum_stems(self.pattern.notes).values())
        return render_apart(self.notes(), masks, self.kit, round(self._duration_s * rate), rate)
