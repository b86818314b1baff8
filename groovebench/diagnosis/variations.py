"""The same grooves, plain and with one factor varied at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groovebench.corpora.groove_screening import rejection_reason
from groovebench.dataset.clips import RECORDING, Clip, ClipInfo, DrumClip
from groovebench.digests import digest, generator_for
from groovebench.errors import GroovebenchError
from groovebench.music import Pattern
from groovebench.synthesis.effects import as_mp3, in_a_room, in_noise
from groovebench.synthesis.kits import KitCatalogue
from groovebench.tracks.drift import warped
from groovebench.tracks.metres import BARS, remetred
from groovebench.tracks.unseen import sample_excerpts
from groovebench.units import Array

PLAIN = "plain"
USUAL_COUNT = 24  # of pieces to vary
_PLAIN_KIT = "fluid-standard"
_PLAIN_BPM = 85, 130  # so that a fault at one end of the range leaves the plain clips alone

Level = float | str


def _unchanged(value: Any, level: Level) -> Any:
    return value


@dataclass(frozen=True)
class Factor:
    """`wording` puts a level into words. A factor changes the `notes`, the `sound` or the kit."""

    title: str
    axis: str
    wording: str
    levels: Sequence[Level]
    notes: Callable[[Pattern, Any], Pattern] = _unchanged
    sound: Callable[[Array, Any], Array] = _unchanged
    metres: tuple[int, ...] = (4,)  # what a tracker is told, if it asks


def _at_tempo(groove: Pattern, bpm: float) -> Pattern:
    return groove.retimed(lambda times: times * groove.bpm / bpm)


def _ramp(groove: Pattern, ratio: float) -> Pattern:
    return warped(groove, lambda passed: np.log2(ratio) * (passed - 0.5))


def _jump(groove: Pattern, ratio: float) -> Pattern:
    return warped(groove, lambda passed: np.log2(ratio) * ((passed > 0.5) - 0.5))


def _rubato(groove: Pattern, percent: float) -> Pattern:
    return warped(groove, lambda passed: np.log2(1 + percent / 100 * np.sin(4 * np.pi * passed)))


def _in_metre(groove: Pattern, beats: int) -> Pattern:
    kinds = {3: "three", 5: "five", 7: "seven"}
    return remetred(groove, kinds[beats], seed=0) if beats in kinds else groove


def _swung(groove: Pattern, percent: float) -> Pattern:
    notes = groove.notes.copy()
    first_s = groove.beats.times[0]
    beat_s = 60 / groove.bpm
    beat, within = np.divmod((notes["start"] - first_s) / beat_s, 1)
    moved = np.interp(within, [0, 0.5, 1], [0, percent / 100, 1])
    notes["start"] = first_s + (beat + moved) * beat_s
    return replace(groove, notes=notes)


def _loose(groove: Pattern, spread_ms: float) -> Pattern:
    notes = groove.notes.copy()
    notes["start"] += generator_for(groove.name).normal(0, spread_ms / 1000, len(notes))
    return replace(groove, notes=np.sort(notes, order="start"))


def _noisy(audio: Array, snr_db: float) -> Array:
    return in_noise(audio, snr_db, generator_for("noise", len(audio)))


def _reverberant(audio: Array, decay_s: float) -> Array:
    return in_a_room(audio, decay_s, generator_for("reverb", len(audio)))


_TEMPI = 40, 50, 60, 80, 100, 120, 140, 160, 200, 240
_KITS = "avl-black-pearl", "fluid-brush", "tim-808", "opl3"
FACTORS = {
    PLAIN: Factor("Plain", "", "{}", ["as played"]),
    "tempo": Factor("Tempo", "BPM", "{} BPM", _TEMPI, _at_tempo),
    "ramp": Factor(
        "Tempo ramps", "Last tempo over first", "a ratio of {}", (0.5, 0.7, 1.4, 2), _ramp
    ),
    "jump": Factor(
        "Tempo jumps", "New tempo over old", "a ratio of {}", (0.7, 0.85, 1.2, 1.4), _jump
    ),
    "rubato": Factor("Rubato", "Sway of the tempo (%)", "a sway of {}%", (5, 10, 20), _rubato),
    "metre": Factor(
        "Metre", "Beats in a bar", "{} beats a bar", tuple(BARS), _in_metre, metres=tuple(BARS)
    ),
    "swing": Factor("Swing", "Place of the offbeat (%)", "{}% swing", (58, 67, 75), _swung),
    "timing": Factor(
        "Loose timing", "Spread of each note (ms)", "a spread of {} ms", (10, 20, 40), _loose
    ),
    "kit": Factor("Other kits", "Kit", "the kit {}", _KITS),
    "noise": Factor("Noise", "Signal to noise (dB)", "{} dB SNR", (20, 10, 0, -10), sound=_noisy),
    "reverb": Factor("Reverb", "Decay (s)", "a decay of {} s", (0.5, 1.5, 4), sound=_reverberant),
    "codec": Factor("MP3 codec", "Bit rate (kbit/s)", "{} kbit/s", (32, 16, 8), sound=as_mp3),
}


@dataclass(frozen=True)
class Variation:
    """A clip at one level of a factor. It pairs with the plain clip of its performance."""

    source: Clip
    factor: str
    level: Level
    sound: Callable[[Array, Any], Array]
    metres: tuple[int, ...]

    @property
    def is_recording(self) -> bool:
        return self.source.info().kit == RECORDING

    def info(self) -> ClipInfo:
        info = self.source.info()
        name = f"{info.performance}_{self.factor}"
        if self.factor != PLAIN:
            name += f"_{self.level}"
        content = digest(info.content, self.factor, self.level, self.metres)
        return replace(info, clip=name, content=content)

    def audio(self) -> Array:
        return self.sound(self.source.audio(), self.level)


def plain_grooves(performances: Sequence[Pattern], count: int = USUAL_COUNT) -> list[Pattern]:
    """An excerpt of each of up to `count` performances.

    A smaller `count` gives the first of the same excerpts, so that stored scores cover them.
    """
    low, high = _PLAIN_BPM
    usable = [
        item for item in performances if low <= item.bpm <= high and not rejection_reason(item)
    ]
    if not usable:
        raise GroovebenchError("Groove has no usable performance. Use the whole data set.")
    grooves = sample_excerpts(usable, "test", min(count, len(usable)), seed=0)
    return list({groove.performance: groove for groove in grooves}.values())


def vary_grooves(
    performances: Sequence[Pattern], catalogue: KitCatalogue, count: int
) -> list[Variation]:
    """Each of the plain grooves, at every level of every factor."""
    grooves = plain_grooves(performances, count)
    kits = {kit.name: kit for kit in catalogue.pick([_PLAIN_KIT, *_KITS])}
    for kit in kits.values():
        kit.font.path()  # a missing one should stop the run before it starts
    variations = []
    for name, factor in FACTORS.items():
        for level in factor.levels:
            kit = kits[str(level) if name == "kit" else _PLAIN_KIT]
            for groove in grooves:
                clip = DrumClip(factor.notes(groove, level), kit, 0, "test")
                variations.append(Variation(clip, name, level, factor.sound, factor.metres))
    return variations
