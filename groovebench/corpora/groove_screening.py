"""Which of Groove's performances follow their bar lines, judged from the notes alone.

The rule for a shift by one beat also removes a few Latin grooves that are played that way. No rule
can find a performance that is half a bar off.
"""

import numpy as np

from groovebench.corpora.label_checks import grid_fit
from groovebench.music import Pattern
from groovebench.units import MAX_SCALE, tempo_factor

FEWEST_BARS = 6
MIN_GRID_FIT = 0.25
MAX_TURNED = 0.75
_KICK = (36,)
_SNARES = (37, 38, 40)


def turned_around(performance: Pattern) -> float:
    """Near 1 if the kick is on 2 and 4 and the snare on 1 and 3: the player came in a beat off."""
    notes = performance.notes
    position = notes["start"] * performance.bpm / 60
    weights = notes["velocity"].astype(float) ** 2 * (np.abs(position - np.rint(position)) < 1 / 8)
    backbeat = np.rint(position) % 2 == 1
    kick, snare = (weights * np.isin(notes["key"], keys) for keys in (_KICK, _SNARES))
    return float(
        min(kick[backbeat].sum() / (kick.sum() or 1), snare[~backbeat].sum() / (snare.sum() or 1))
    )


def rejection_reason(performance: Pattern) -> str | None:
    """Say why a performance is left out, or return None."""
    spread = tempo_factor(MAX_SCALE) if performance.split != "train" else 1
    if last_bar(performance) < FEWEST_BARS:
        return "too short"
    if not 30 * spread <= performance.bpm <= 240 / spread:
        return "outside 30-240 BPM"
    notes = performance.notes
    position = notes["start"] * performance.bpm / 60
    weights = notes["velocity"].astype(float) ** 2
    if grid_fit(position, weights) < MIN_GRID_FIT:
        return "not in time with the metronome"
    return "shifted by one beat" if turned_around(performance) > MAX_TURNED else None


def last_bar(performance: Pattern) -> float:
    return float(performance.notes["start"].max() * performance.bpm / 240)
