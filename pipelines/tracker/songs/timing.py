"""Other metres, odd bars and free timing. The labels follow the notes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from groovebench.music import EARLY, Beats, Pattern, beat_position, beat_time, in_beats, in_seconds
from groovebench.units import Array
from pipelines.tracker.songs.loops import is_in_four

# The beats of a bar of four that make a bar of another length. The first marks the bar.
BARS: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 2), (1, 4)],
    3: [(1, 2, 4), (1, 2, 3)],
    4: [(1, 2, 3, 4)],
    5: [(1, 2, 3, 4, 4), (1, 2, 2, 3, 4), (1, 2, 4, 3, 4)],
    6: [(1, 2, 3, 4, 3, 4), (1, 2, 2, 3, 4, 4)],
    7: [(1, 2, 3, 4, 2, 3, 4), (1, 2, 3, 4, 3, 4, 4)],
}
_METRE_SHARES = {2: 0.08, 3: 0.3, 5: 0.35, 6: 0.1, 7: 0.17}
_ODD_BAR_SHARES = {2: 0.5, 3: 0.2, 5: 0.15, 6: 0.15}


def with_other_bars(song: Pattern, random: Generator) -> Pattern:
    """Turn bars of four into another metre: all of them, those from some point on, or a few."""
    if not is_in_four(song):
        return song
    bars = list(pairwise(np.flatnonzero(song.beats.numbers == 1).tolist()))
    way = random.choice(["all", "change", "odd"], p=[0.5, 0.1, 0.4])
    index = np.arange(len(bars))
    shares = _ODD_BAR_SHARES if way == "odd" else _METRE_SHARES
    metre = int(random.choice(list(shares), p=list(shares.values())))
    other = BARS[metre][random.integers(len(BARS[metre]))]
    turn = random.integers(1, 6)
    changed = {"all": index >= 0, "change": (index >= turn) == (turn % 2), "odd": index % 8 == turn}
    plans = [other if is_changed else BARS[4][0] for is_changed in changed[way]]
    sources = [first + n - 1 for (first, _), plan in zip(bars, plans, strict=True) for n in plan]
    numbers = [n for plan in plans for n in range(1, len(plan) + 1)]
    return _from_beats(song, np.array(sources), np.array([*numbers, 1]))


def _from_beats(song: Pattern, sources: Array, numbers: Array) -> Pattern:
    """Play these beats of a song one after another."""
    notes, old = song.notes, song.beats
    start = beat_position(old, notes["start"])
    end = beat_position(old, notes["start"] + notes["length"])
    beats = Beats(np.r_[0, np.cumsum(np.diff(old.times)[sources])], numbers)
    # A long note ends in the last playing of its last beat, or where that beat was cut out.
    played, backwards = np.unique(sources[::-1], return_index=True)
    lasts = len(sources) - backwards
    edges = np.c_[played, played + 1].ravel(), np.c_[lasts - 1, lasts].ravel()
    pieces = []
    for place, source in enumerate(sources):
        in_beat = np.floor(start + EARLY) == source
        is_short = end[in_beat] < source + 1 + EARLY
        ends = np.where(is_short, end[in_beat] - source + place, np.interp(end[in_beat], *edges))
        piece = notes[in_beat]
        piece["start"] = beat_time(beats, start[in_beat] - source + place)
        piece["length"] = np.maximum(beat_time(beats, ends) - piece["start"], 0.03)
        pieces.append(piece)
    return replace(song, notes=np.concatenate(pieces), beats=beats, duration_s=beats.times[-1])


def rubato(numbers: Array, random: Generator) -> Array:
    """The logarithm of each beat's stretch: a drift, a shape to each bar, and slow phrase ends."""
    count = len(numbers)
    bar = np.cumsum(numbers == 1)
    through = numbers / numbers.max()
    drift = lfilter([1], [1, -0.9], random.normal(0, random.uniform(0.005, 0.04), count))
    shape = random.normal(0, random.uniform(0, 0.06), numbers.max() + 1)[numbers]
    lean = random.choice([0, random.uniform(0, 0.3)]) * through**4
    closing = (bar + random.integers(4)) % random.choice([2, 4, 4]) == 0
    ends = closing * through**2 * random.uniform(0, 0.35, bar[-1] + 1)[bar]
    trend = random.choice([0, 0, 0, random.normal(0, 0.008)]) * np.arange(count)
    stretch = drift + shape + lean + ends + trend + random.normal(0, random.uniform(0, 0.03), count)
    return np.asarray(stretch - stretch.mean())


def with_periods(song: Pattern, periods: Array) -> Pattern:
    beats = Beats(np.r_[0, np.cumsum(periods)], song.beats.numbers)
    notes = in_seconds(in_beats(song.notes, song.beats), beats)
    return replace(song, notes=notes, beats=beats, duration_s=float(beats.times[-1]))
