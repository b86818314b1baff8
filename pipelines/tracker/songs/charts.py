"""Chord charts and melodies, written by rule."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from groovebench.music import NOTE
from groovebench.units import Array

_ROOTS = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_TONES = {
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "M7": (0, 4, 7, 11),
    "m7b5": (0, 3, 6, 10),
}
# Four bars each, written in C. A comma changes the chord in the middle of a bar.
_PHRASES = {
    "jazz": "Dm7 G7 CM7 CM7|CM7,Am7 Dm7,G7 Em7,A7 Dm7,G7|CM7 A7 Dm7 G7|E7 E7 A7 A7|D7 D7 G7 G7|"
    "Gm7 C7 FM7 Fm7|Bm7b5 E7 Am7 Am7|Am7 Dm7 G7 CM7|FM7 Bb7 Em7 A7|Dm7,G7 CM7 Cm7,F7 BbM7|"
    "Dm7 Dm7 Dm7 Ebm7|CM7 Eb7 AbM7 Db7|CM7 Bm7b5,E7 Am7,D7 Gm7,C7|Dm7 Db7 CM7 Dm7,G7",
    "pop": "C G Am F|Am F C G|C Am F G|C C F F|C F G G|F G C C|Am Am G G|C Bb F C|Am G F E7|"
    "Dm G C Am|C C C G|F,G Em,Am Dm G|Am Dm Am Dm|C Dm C Dm|Am Am Am Am|C,G Am,F C,G F",
    "folk": "C C F C|C C G7 G7|C C7 F F|C G7 C C|F F C C|C Am D7 G7|G7 G7 C C|C F C,G7 C",
    "classical": "C G7 G7 C|C F C,G7 C|C Am Dm G|C,G Am,Em F,C Dm,G|Am Dm E7 Am|C D7 G G|"
    "Dm G7 C F|Am E Am,Dm E|C C7 F Fm|F C Dm,G7 C|C C Dm G7|Bm7b5 E7 Am A7|C,F C,G C,Dm G,C",
}
_BLUES = "C7 {} C7 C7 F7 F7 C7 C7 G7 F7 C7 {}"
_MAJOR, _BLUE = (0, 2, 4, 5, 7, 9, 11), (0, 3, 5, 6, 7, 10)
_MELODY_PART = 900


@dataclass(frozen=True)
class Chord:
    root: int
    quality: str

    def __str__(self) -> str:
        return _ROOTS[self.root] + self.quality


@dataclass(frozen=True)
class Chart:
    """The chord on each beat of each bar, and the pitch classes of the scale."""

    bars: list[list[Chord]]
    scale: list[int]


def write_chart(harmony: str, metre: int, bars: int, random: Generator) -> Chart:
    """`harmony` is "jazz", "blues", "pop", "folk" or "classical"."""
    key = int(random.integers(12))
    written: list[str] = []
    while len(written) < bars:
        if harmony == "blues":
            turns = random.choice(["C7", "F7", "G7"], 2, p=[0.6, 0.2, 0.2])
            written += _BLUES.format(*turns).split()
        else:
            phrase = str(random.choice(_PHRASES[harmony].split("|"))).split()
            written += phrase * random.integers(1, 3)

    def chord(name: str) -> Chord:
        root = name[: 2 if name[1:2] == "b" else 1]
        return Chord((_ROOTS.index(root) + key) % 12, name[len(root) :])

    halves = [bar.split(",") for bar in written[:bars]]
    chords = [[chord(bar[-1 if 2 * n >= metre else 0]) for n in range(metre)] for bar in halves]
    return Chart(chords, [(step + key) % 12 for step in (_BLUE if harmony == "blues" else _MAJOR)])


def write_melody(chart: Chart, program: int, swing: float, random: Generator) -> Array:
    """Notes in beats. `swing` is the share of a beat that its first half takes.

    A rhythm of two bars returns for a while. Strong or long notes take chord tones, and the others
    walk along the scale.
    """
    metre = len(chart.bars[0])
    key = int(random.integers(62, 76))
    rows = []
    chords = [chord for bar in chart.bars for chord in bar]
    busy = random.uniform(0.15, 1)
    early = random.choice([0, 0.3]) + (0.2 if swing > 0.5 else 0)
    division = 4 if swing == 0.5 and random.random() < 0.3 else 2
    rhythm = _rhythm(metre, division, busy, early, random)
    for first in range(2 * metre, len(chords) - 2 * metre - 1, 2 * metre):
        if random.random() < 0.5:
            rhythm = _rhythm(metre, division, busy, early, random)
        for start, end in zip(first + rhythm, first + rhythm[1:], strict=False):
            chord = chords[int(start + 0.5)]
            is_strong = end - start >= 1 or start % metre in (0, 2)
            tones = [(chord.root + step) % 12 for step in _TONES[chord.quality]]
            near = np.arange(max(key - 7, 55), min(key + 8, 88))
            near = near[np.isin(near % 12, tones if is_strong else chart.scale) & (near != key)]
            key = int(near[(np.abs(near - key) + random.exponential(2, len(near))).argmin()])
            on, off = (t // 1 + np.interp(t % 1, [0, 0.5, 1], [0, swing, 1]) for t in (start, end))
            rows.append(
                (on, 0.92 * (off - on), key, random.integers(70, 105), _MELODY_PART, program)
            )
    return np.array(rows, NOTE)


def _rhythm(metre: int, division: int, busy: float, early: float, random: Generator) -> Array:
    """The starts of a phrase's notes, and its end. It closes on a long note, or runs on.

    As many phrases begin before or after the bar line as on it.
    """
    entry = random.choice([-2, -1.5, -1, -0.5, 0.5, 1, 0, 0, 0, 0, 0, 0])
    grid = entry + np.arange(2 * metre * division) / division
    chance = np.where(grid % metre == 0, 0.85, np.where(grid % 1 == 0, 0.3 + 0.6 * busy, busy**2))
    close = entry + 2 * metre - (1 if random.random() < 0.3 else random.integers(1, metre + 1))
    starts = grid[(random.random(len(grid)) < chance) & (grid <= close)]
    pushed = (starts % 2 == 0) & (starts > 0) & (random.random(len(starts)) < early)
    return np.unique([*(starts - 0.5 * pushed), entry + 2 * metre - random.choice([0, 0.5])])
