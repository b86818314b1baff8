"""Grouping beats into bars whose length may change at any bar line."""

from collections.abc import Sequence

import numpy as np

from groovebench.units import Array

_RARITY = {4: 0.0, 3: 0.2}  # as shares of the cost of any other metre


def beat_costs(metres: Sequence[int], rare_cost: float) -> Array:
    return np.array([rare_cost * _RARITY.get(metre, 1.0) for metre in metres])


def number_beats(
    odds: Array, metres: Sequence[int], metre_cost: float, rare_cost: float
) -> tuple[float, Array]:
    """Return the best score and the beats' numbers, given their log odds of being downbeats.

    The first bar may begin before the first beat, and the last may end after the last.
    """
    count = len(odds)
    if not count:
        return 0.0, np.empty(0, int)
    lengths = np.array(metres)
    costs = beat_costs(metres, rare_cost)
    longest = int(lengths.max())
    each = np.arange(len(lengths))
    starts = np.arange(-longest, count)[:, None]
    # scores[longest + start, m]: the best grouping that ends with a bar of metre m from `start`.
    scores = -costs * ((starts + lengths).clip(0, count) - starts.clip(0))
    scores[longest:] += odds[:, None]
    before = np.zeros(scores.shape, int)
    for row in range(longest + 1, len(scores)):
        ended = scores[row - lengths, each]
        changed = ended.max() - metre_cost
        before[row] = np.where(ended >= changed, each, ended.argmax())
        scores[row] += np.maximum(ended, changed)
    last = np.where(starts + lengths >= count, scores, -np.inf)
    row, metre = divmod(int(last.argmax()), len(lengths))
    numbers = np.zeros(2 * longest + count, int)
    while True:
        numbers[row : row + lengths[metre]] = np.arange(lengths[metre]) + 1
        if row <= longest:
            return float(last.max()), numbers[longest : longest + count]
        metre = before[row, metre]
        row -= lengths[metre]
