"""What kind of error a tracker made on one clip."""

import numpy as np

from groovebench.evaluation.metrics import WINDOW_S, error_kind
from groovebench.music import Beats
from groovebench.units import Array

RIGHT = "right"
LAG = "lag"
# Each kind, and what a tracker does when it makes it.
KINDS = {
    RIGHT: "scores an F1 of 0.75 or more",
    "doubled": "doubles the tempo, or halves the bar",
    "halved": "halves the tempo, or doubles the bar",
    "bar_on_2": "puts the bar on beat 2, a beat late",
    "bar_on_3": "puts the bar on beat 3, two beats late",
    "bar_on_4": "puts the bar on beat 4, which in 4/4 is a beat early",
    LAG: "follows the bars with a steady lag",
    "offbeat": "puts the bar halfway between two beats",
    "miscounted": "finds the beats, but not how many make a bar",
    "lost": "is lost",
}
_MOST = 0.7  # the share of its downbeats that must err alike
_STEADY_S = 0.035
_OFFBEAT = 0.4  # beats from the nearest one


def mistake(truth: Beats, estimate: Array, score: float) -> tuple[str, float]:
    """Return the kind, and the median seconds by which the downbeats follow the nearest beat.

    The seconds are NaN unless the kind is "right" or "lag".
    """
    coarse = error_kind(truth.downbeats, estimate, score)
    if not len(estimate):
        return "lost", np.nan
    nearest = np.abs(estimate[:, None] - truth.times).argmin(axis=1)
    offsets = estimate - truth.times[nearest]
    numbers = truth.numbers[nearest]
    lag_s = float(np.median(offsets))
    if coarse == RIGHT:
        return RIGHT, lag_s
    if coarse in ("double", "half"):
        return {"double": "doubled", "half": "halved"}[coarse], np.nan
    if len(estimate) < 2:
        return "lost", np.nan
    commonest = int(np.bincount(numbers).argmax())
    if coarse == "wrong phase":
        if np.mean(np.abs(offsets) > _OFFBEAT * 60 / truth.bpm) >= _MOST:
            return "offbeat", np.nan
        if np.mean((numbers == commonest) & (np.abs(offsets - lag_s) < _STEADY_S)) >= _MOST:
            if f"bar_on_{commonest}" in KINDS:
                return f"bar_on_{commonest}", np.nan
            if commonest == 1 and abs(lag_s) > WINDOW_S - _STEADY_S:
                return LAG, lag_s
    elif len(estimate) > 2 and np.mean(np.abs(offsets) <= WINDOW_S) >= _MOST:
        return "miscounted", np.nan
    return "lost", np.nan
