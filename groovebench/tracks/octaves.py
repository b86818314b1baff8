"""The `octaves` track: `unseen`'s excerpts, learnt at one absolute tempo and tested far from it."""

from collections.abc import Iterable
from dataclasses import replace

from groovebench.dataset.clips import DrumClip
from groovebench.tracks import unseen
from groovebench.tracks.contract import Material
from groovebench.units import MAX_SCALE, tempo_factor

TRAINING_BPM = 100.0
STANDARD = unseen.STANDARD | {
    "decoding": {
        "lengths_per_octave": 160,
        "sigmas": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100],
        "tempo_penalties": [3, 30, 300, 3000, 30_000, 100_000, 300_000],
    },
}


def bpm_at(scale: int) -> float:
    """The tempo of the clips at `scale`: from half of `TRAINING_BPM` to twice it."""
    return float(TRAINING_BPM * 2 ** (scale / MAX_SCALE))


def at_absolute_tempi(clips: Iterable[DrumClip]) -> list[DrumClip]:
    """Retime each clip's pattern so that its scale brings it to `bpm_at` that scale."""

    def retimed(clip: DrumClip) -> DrumClip:
        stretch = clip.pattern.bpm * tempo_factor(clip.scale) / bpm_at(clip.scale)
        return replace(clip, pattern=clip.pattern.retimed(lambda times: times * stretch))

    return [retimed(clip) for clip in clips]


class Octaves(unseen.Unseen):
    name = experiment = "octaves"
    version = 2
    column = 0
    shown_as = "table"
    note = (
        "New grooves on new kits, from 50 to 200 BPM, cross-validated over all usable Groove. "
        "one_tempo entries trained at exactly 100 BPM. Some grooves are unnatural so far from "
        "their own tempo."
    )
    defaults = STANDARD
    training_bpm = TRAINING_BPM
    figures: tuple[str, ...] = ("by_bpm",)

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        return at_absolute_tempi(super().learning_clips(material, split))

    def test_clips(self, material: Material) -> list[DrumClip]:
        return at_absolute_tempi(super().test_clips(material))


TRACK = Octaves()
