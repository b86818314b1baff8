"""What the user knows: a tempo, bar lines, or that the tempo is constant."""

import re
from collections.abc import Sequence

import numpy as np

from groovebench.errors import GroovebenchError
from groovebench.music import Beats
from groovebench.tracking.timing import fitted_grid
from groovebench.units import FASTEST_BPM, SLOWEST_BPM, Array

_KNOWN_TEMPO_SLACK = 1.08
_NEARBY_BEATS = 16  # whose tempo is taken to go on through a silence
_SAME_BEAT_S = 0.03  # a tracked beat this close to a given bar line is the more exact of the two


def tempo_bounds(tempo: float | tuple[float, float] | str) -> tuple[float, float]:
    given = re.split("[-:]", tempo) if isinstance(tempo, str) else tempo
    try:
        low, high = np.broadcast_to(np.asarray(given, float), 2).tolist()
    except (TypeError, ValueError):
        raise GroovebenchError(
            f"Cannot read the tempo {tempo!r}. Write 120, or a range: 90-130."
        ) from None
    if not SLOWEST_BPM <= low <= high <= FASTEST_BPM:
        raise GroovebenchError(
            f"The tempo {tempo} is not within {SLOWEST_BPM:g} to {FASTEST_BPM:g} BPM, slowest "
            "first. For faster music, give half its tempo."
        )
    return (low, high) if low < high else (low / _KNOWN_TEMPO_SLACK, high * _KNOWN_TEMPO_SLACK)


def bar_lines(downbeat: float | Sequence[float] | None) -> Array:
    try:
        times = np.unique(np.asarray([] if downbeat is None else downbeat, float))
    except (TypeError, ValueError):
        times = np.array([np.nan])
    if not (np.isfinite(times) & (times >= 0)).all():
        raise GroovebenchError(f"The downbeat {downbeat} is no time. Give seconds from the start.")
    return times


def counted_from(beats: Beats, known: Array, metre: int) -> Beats:
    """Count bars on from each known bar line to the next, and back from the first.

    A bar line half way between two beats moves its beats onto the off-beat.
    """
    index = np.arange(len(beats.times))
    if not len(known) or len(index) < 2:
        return beats
    known = np.unique([_in_the_music(beats.times, time, metre) for time in known])
    # Bar lines that were found anyway change nothing, so odd bars between them stay.
    if (np.abs(known[:, None] - beats.downbeats).min(axis=1, initial=1) <= _SAME_BEAT_S).all():
        return beats
    # One more beat at each end lets a bar line lie just outside the tracked ones.
    line = np.pad(beats.times, 1, mode="reflect", reflect_type="odd")
    places = np.interp(known, line, np.arange(-1, len(index) + 1))
    places, firsts = np.unique(np.rint(2 * places) / 2, return_index=True)
    positions, numbers = [], []
    for place, start, stop in zip(
        places,
        [min(places[0], -0.5), *places[1:]],
        [*(places[1:] - 0.75), max(index[-1], places[-1])],
        strict=True,
    ):
        steps = np.arange(np.ceil(start - place), max(np.floor(stop - place), 0) + 1)
        positions.append(place + steps)
        numbers.append(steps.astype(int) % metre + 1)
    position = np.concatenate(positions)
    times = np.interp(position, np.arange(-1, len(index) + 1), line)
    given = np.searchsorted(position, places)
    off = np.abs(times[given] - known[firsts])
    is_moved = (off > _SAME_BEAT_S) & (off < np.ptp(beats.times) / len(index) / 3)
    times[given] = np.where(is_moved, known[firsts], times[given])
    kept = (position >= 0) | np.isin(position, places)
    return Beats(times[kept], np.concatenate(numbers)[kept])


def _in_the_music(beats: Array, bar_line: float, metre: int) -> float:
    """Carry a bar line that lies in silence to the nearest music, by whole bars."""
    near = int(np.abs(beats - bar_line).argmin())
    side = beats[near:][:_NEARBY_BEATS] if bar_line < beats[near] else beats[: near + 1]
    steps = np.diff(side[-_NEARBY_BEATS:] if len(side) > 1 else beats)
    away = (beats[near] - bar_line) / np.median(steps)
    if abs(away) < 1.5:
        return bar_line
    place = near + -round(away) % metre if away > 0 else near - round(away) % metre
    return float(beats[place]) if 0 <= place < len(beats) else bar_line


def on_one_grid(beats: Beats, metre: int) -> Beats:
    """The constant grid that fits best, through breaks too, with bars where most of them were."""
    if len(beats.times) < 2:
        return beats
    counts, start, period = fitted_grid(beats.times)
    nearest = np.rint((beats.downbeats - start) / period).astype(int)
    phase = np.bincount(nearest % metre, minlength=1).argmax()
    index = np.arange(counts[-1] + 1)
    return Beats(start + period * index, (index - phase) % metre + 1)
