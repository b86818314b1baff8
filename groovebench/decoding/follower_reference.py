"""`number_beats`, state by state. A test compares the two."""

from collections.abc import Sequence

import numpy as np

from groovebench.decoding.follower_bars import beat_costs
from groovebench.units import Array


def number_beats_plainly(
    odds: Array, metres: Sequence[int], metre_cost: float, rare_cost: float
) -> tuple[float, Array]:
    """`number_beats`, with a state for each beat of each metre."""
    costs = dict(zip(metres, beat_costs(metres, rare_cost), strict=True))
    paths: dict[tuple[int, int], tuple[float, list[int]]] = {}
    for evidence in odds:
        earlier, paths = paths, {}
        for metre, number in ((m, n) for m in metres for n in range(1, m + 1)):
            if not earlier:
                score, numbers = 0.0, list[int]()
            elif number > 1:
                score, numbers = earlier[metre, number - 1]
            else:
                ended = ((m, *earlier[m, m]) for m in metres)
                score, numbers = max((s - metre_cost * (m != metre), n) for m, s, n in ended)
            score += (number == 1) * evidence - costs[metre]
            paths[metre, number] = score, [*numbers, number]
    score, numbers = max(paths.values())
    return score, np.array(numbers)
