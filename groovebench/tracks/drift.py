"""The `drift` track: the test excerpts of `unseen`, with a tempo that changes as they play.

Each speeds up or slows down by 0.2 to 0.5 octave, sways slowly or quickly by 0.06 to 0.15 octave,
or jumps up or down by 0.15 to 0.4 octave.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from groovebench.dataset.clips import DrumClip
from groovebench.digests import generator_for
from groovebench.music import Pattern
from groovebench.synthesis.kits import Kit, kit_in_turn
from groovebench.tracks import unseen
from groovebench.tracks.contract import Material, Track
from groovebench.units import Array

# A curve maps the share of the excerpt that has passed to a tempo change in octaves.
Curve = Callable[[Array, np.random.Generator], Array]


def _ramp(sign: int) -> Curve:
    return lambda passed, random: sign * random.uniform(0.2, 0.5) * (passed - 0.5)


def _jump(sign: int) -> Curve:
    return lambda passed, random: (
        sign * random.uniform(0.15, 0.4) * ((passed > random.uniform(0.35, 0.65)) - 0.5)
    )


def _rubato(cycles: float) -> Curve:
    return lambda passed, random: (
        random.uniform(0.06, 0.15) * np.sin(2 * np.pi * (cycles * passed + random.uniform()))
    )


CURVES = {
    "speed_up": _ramp(1),
    "slow_down": _ramp(-1),
    "slow_rubato": _rubato(1.5),
    "fast_rubato": _rubato(3),
    "jump_up": _jump(1),
    "jump_down": _jump(-1),
}


def warped(excerpt: Pattern, octaves_at: Callable[[Array], Array]) -> Pattern:
    """Change an excerpt's tempo as it plays.

    `octaves_at` maps a position in the excerpt, from 0 to 1, to the tempo change in octaves.
    """
    passed = np.linspace(0, 1, 2001)
    octaves = octaves_at((passed[1:] + passed[:-1]) / 2)
    old = passed * excerpt.duration_s
    new = np.concatenate([[0], np.cumsum(np.diff(old) / 2**octaves)])
    return excerpt.retimed(lambda times: np.where(times < 0, times, np.interp(times, old, new)))


def drifted(excerpt: Pattern, kind: str, *, seed: int) -> Pattern:
    random = generator_for(seed, excerpt.name, kind)
    moved = warped(excerpt, lambda passed: CURVES[kind](passed, random))
    return replace(moved, name=f"{excerpt.name}-{kind}")


def drift_clips(excerpts: Sequence[Pattern], kits: Sequence[Kit], *, seed: int) -> list[DrumClip]:
    """Each excerpt with one curve. Curves and kit families meet equally often."""
    kinds = list(CURVES)
    clips = []
    for index, excerpt in enumerate(excerpts):
        turn, kind = divmod(index, len(kinds))
        pattern = drifted(excerpt, kinds[kind], seed=seed)
        clips.append(DrumClip(pattern, kit_in_turn(kits, turn), 0, "test"))
    return clips


class Drift(Track):
    name = "drift"
    experiment = unseen.TRACK.experiment
    version = unseen.TRACK.version
    column = 10
    note = "The test excerpts with ramps, jumps and rubato."

    def test_clips(self, material: Material) -> list[DrumClip]:
        excerpts = material.patterns("test")
        seed = material.settings.patterns.seed
        return material.on_test_kits(lambda kits: drift_clips(excerpts, kits, seed=seed))


TRACK = Drift()
