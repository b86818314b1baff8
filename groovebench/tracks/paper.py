"""The `paper` track: single bars, each played four times after a random silence.

Four bars come from each of Groove's 40 evaluation sessions. Networks train at scale 0 and are
tested on the same bars, at all scales and on other kits. The test kits are all of one family.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.digests import fraction_for, generator_for
from groovebench.errors import GroovebenchError
from groovebench.io.schema import Schema
from groovebench.music import Beats, Pattern
from groovebench.synthesis.kits import Kit
from groovebench.tracks.contract import Material, TrainingTrack
from groovebench.tracks.settings import QUICK_KITS, DrumSettings, Seed

BARS = 4  # drawn from each performance
REPEATS = 4
# Drummers play ahead of the bar line. A note this many bars early belongs to the next bar;
# otherwise most patterns would lose their downbeat.
EARLY = 1 / 32

STANDARD = {
    "patterns": {"bars": BARS, "seed": 0},
    "silence_seed": 0,
    "scales": 27,
    "training": {
        "epochs": 30,
        "steps_per_epoch": 100,
        "batch_size": 8,
        "window_s": 11.2,
        "learning_rate": 0.002,
        "plateau_epochs": 2,
        "stop_epochs": 5,
    },
    "epochs_for": {"inv": 6},
    "vary_timbre_for": ["inv_plus"],
    "decoding": {
        "sigmas": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9, 100, 300, 1000, 3000],
        "tempo_penalties": [10, 30, 100, 300],
    },
}


class Bars(Schema):
    bars: PositiveInt
    seed: Seed


class Settings(DrumSettings):
    folds: Literal[1] = 1
    patterns: Bars
    silence_seed: Seed


class Paper(TrainingTrack):
    name = experiment = "paper"
    version = 1
    column = 70
    note = (
        "A clip is silence and then exactly four bars, so its first sound and its length give the "
        "downbeats away. first_onset reads only those, which is why this track sets no rank."
    )
    section = Settings
    defaults = STANDARD
    figures = ("by_scale", "network")

    def quick(self, settings: Settings) -> dict[str, Any]:
        return {"kits": QUICK_KITS, "extra_kits": [], "scales": 5, "patterns": {"bars": 1}}

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        wanted = material.settings.patterns
        sessions = material.performances(evaluation_only=True)
        return sample_bars(sessions, bars=wanted.bars, seed=wanted.seed)

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        most = max(material.max_scale, 1)
        scales = list(range(-most, most + 1)) if split == "train" else parse_scales("3")
        return self._clips(material, split, scales)

    def test_clips(self, material: Material) -> list[DrumClip]:
        return self._clips(material, "test", parse_scales(material.settings.scales))

    def _clips(self, material: Material, split: str, scales: list[int]) -> list[DrumClip]:
        seed = material.settings.silence_seed
        return paper_clips(material.patterns(), material.kits(split), scales, seed=seed)


TRACK = Paper()


def sample_bars(performances: Iterable[Pattern], *, bars: int, seed: int) -> list[Pattern]:
    """Draw `bars` whole bars from each steady 4/4 performance, and loop each one."""
    patterns = []
    for performance in performances:
        bar_s = 240 / performance.bpm
        position = performance.notes["start"] / bar_s
        bar_of_note = np.floor(position + EARLY).astype(int)
        # The first bar has no lead-in; a bar is whole if the playing reaches its last eighth.
        whole = [bar for bar in np.unique(bar_of_note) if 0 < bar < position.max() - 7 / 8 + EARLY]
        if len(whole) < bars:
            raise GroovebenchError(
                f"{performance.name} has {len(whole)} whole bars after its first, and {bars} are "
                "wanted. Lower paper.patterns.bars in params.yaml."
            )
        chosen = generator_for(seed, performance.name).permutation(whole)[:bars]
        for bar in sorted(chosen):
            notes = np.tile(performance.notes[bar_of_note == bar], (REPEATS, 1))
            notes["start"] += (np.arange(REPEATS)[:, None] - bar) * bar_s
            patterns.append(
                replace(
                    performance,
                    name=f"{performance.name}-bar{bar + 1:02d}",
                    notes=notes.ravel(),
                    beats=Beats.steady(performance.bpm, REPEATS),
                    duration_s=REPEATS * bar_s,
                )
            )
    return patterns


def paper_clips(
    patterns: list[Pattern], kits: Iterable[Kit], scales: list[int], *, seed: int
) -> list[DrumClip]:
    """Every pattern on every kit at every scale. A clip's silence depends on that clip alone."""

    def silence_s(pattern: Pattern, kit: Kit, scale: int) -> float:
        share = fraction_for(seed, pattern.name, kit.name, scale)
        return (EARLY + (1 - EARLY) * share) * pattern.duration_s / REPEATS

    return [
        DrumClip(pattern, kit, scale, kit.split, silence_s(pattern, kit, scale))
        for kit in kits
        for pattern in patterns
        for scale in scales
    ]
