"""Time signatures to beats, with the slips of sequencers and notation programs mended.

One short opening bar is a pick-up. A time signature within a 64th note of a beat is on that beat.
Two short bars that make a whole one, as notation programs write it at a repeat, are joined if the
piece opens with a pick-up or the second is a single beat.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groovebench import limits
from groovebench.errors import GroovebenchError

Metres = dict[int, tuple[int, float]]  # beats in a bar and quarter notes in a beat, by tick
_SLIP = 1 / 16  # of a quarter note: a signature this near a beat was meant to be on it


class Section(NamedTuple):
    """A stretch in one metre: from the tick `start` on, bars of `beats` beats of `beat` ticks."""

    start: float
    beats: int
    beat: float

    @property
    def bar(self) -> float:
        return self.beats * self.beat


def sections_of(metres: Metres, resolution: int, last: float) -> tuple[list[Section], list[str]]:
    """Return the sections up to the tick `last`, and doubts. Each time signature starts a bar."""
    sections = [Section(0, 4, resolution)]
    for tick, (count, quarters) in metres.items():
        before = sections[-1]
        nearest = before.start + round((tick - before.start) / before.beat) * before.beat
        start = nearest if abs(tick - nearest) <= _SLIP * resolution else tick
        if start > last:
            continue
        if start == before.start:
            sections.pop()
        sections.append(Section(start, count, quarters * resolution))
    first = sections[0]
    second = sections[1] if len(sections) > 1 else first
    pick_up = second.start if second.start <= first.bar and second.start < 0.99 * second.bar else 0
    if pick_up:  # one short opening bar holds the last beats of the metre after it
        sections[:2] = [second._replace(start=second.start - second.bar)]
    return _joined(sections, pick_up, last)


def _joined(
    sections: list[Section], pick_up: float, last: float
) -> tuple[list[Section], list[str]]:
    """Make one bar of the two that a repeat sign or a double bar line divides it into."""
    kept = sections[:1]
    doubts = []
    index = 1
    while index < len(sections):
        whole = kept[-1]
        short = sections[index]
        later = sections[index + 1 : index + 3]
        end = short.start + whole.bar
        between = [section for section in later if section.start < end]
        rest = between[0] if between else short
        after = later[len(between) : len(between) + 1]
        is_split = (
            short.bar + rest.bar == whole.bar
            and all(section.start == short.start + short.bar for section in between)
            and any(section.start == end for section in after)
        )
        # Two short bars may be meant as such, unless strains have pick-ups or one is a single beat.
        if is_split and (pick_up or rest.bar <= whole.beat):
            short = whole._replace(start=short.start)
            index += len(between)
        elif is_split and after[0].bar == whole.bar:
            doubts = ["two short bars may be one that a repeat divides"]
        elif pick_up and short.bar + pick_up == whole.bar and short.start + short.bar > last:
            short = whole._replace(start=short.start)  # a last bar that leaves room for the pick-up
        kept.append(short)
        index += 1
    return kept, doubts


def beat_grid(
    path: Path, sections: list[Section], last: float
) -> tuple[list[float], list[int], float]:
    """Return beat ticks, beat numbers, and the end of the bar that holds the tick `last`."""
    ticks: list[float] = []
    numbers: list[int] = []
    final = sections[-1]
    end = final.start + ((last - final.start) // final.bar + 1) * final.bar
    for (start, count, beat), (stop, _, _) in pairwise([*sections, final._replace(start=end)]):
        beats = int(np.ceil((stop - start) / beat - 1e-9))
        if len(ticks) + beats > limits.MIDI_BEATS:
            raise GroovebenchError(
                f"{path} has more than the limit of {limits.MIDI_BEATS:,} beats. "
                "Check its tempo and time signatures."
            )
        for index in range(beats):
            if (tick := start + index * beat) >= 0:
                ticks.append(tick)
                numbers.append(index % count + 1)
    return ticks, numbers, end
