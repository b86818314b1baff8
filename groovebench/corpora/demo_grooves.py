"""Twelve grooves written for this package, so that the demo needs no outside data."""

import numpy as np

from groovebench.digests import generator_for
from groovebench.music import DRUMS, NOTE, Beats, Pattern

_BARS = 8
_KICK, _SNARE, _HI_HAT = 36, 38, 42
_STROKES = {"x": (None, 100), "-": (None, 55), "o": (46, 90), "r": (51, 85), "c": (37, 90)}

# Tempo, then one bar of kick, snare and cymbals: x a stroke, - a soft one, o the open hi-hat,
# r the ride, c a cross-stick. The two halves of every bar differ, or it would have no downbeat.
_GROOVES = {
    "rock": (112, "x.......x.x.....", "....x.......x...", "x.x.x.x.x.x.x.o."),
    "funk": (98, "x..x..x...x.....", "....x..-.-..x..-", "x-x-x-x-x-x-x-x-"),
    "hiphop": (90, "x......x.xx.....", "....x.......x...", "x.x.x.x.x.x.x.x."),
    "soul": (104, "x.....x.x.......", "....x.......x.-.", "r.r.r.r.r.r.r.r."),
    "disco": (120, "x...x...x...x..x", "....x.......x...", "x.o.x.o.x.o.xxx."),
    "reggae": (84, "........x.......", "........c.....c.", "x.x.x.xxx.x.x.o."),
    "breakbeat": (124, "x.x.......xx....", "....x..x.x..x..x", "r.r.r.r.r.r.r.r."),
    "bossa": (116, "x.....x.x.....x.", "c.....c.....c...", "x.x.x.x.x.x.x.x."),
    "ballad": (78, "x......xx.x.....", "....c.......c...", "x-x-x-x-x-x-x-o."),
    "shuffle": (108, "x....xx.x...", "...x.....x.-", "x.-x.-x.-x.-"),
    "halftime": (128, "x.....x.......x.", "........x.......", "x.x.x.x.x.x.x.x."),
    "afrobeat": (102, "x..x......x.x...", "....c..c......c.", "x.xxx.xxx.xxx.o."),
}


def demo_grooves() -> list[Pattern]:
    """Eight bars of each groove, with seeded unevenness of timing and force."""
    return [_perform(name, bpm, lines) for name, (bpm, *lines) in _GROOVES.items()]


def _perform(name: str, bpm: float, lines: list[str]) -> Pattern:
    random = generator_for(name)
    bar_s = 240 / bpm
    rows = [
        (
            max((bar + step / len(line)) * bar_s + random.normal(0, 0.008), 0),
            0.1,
            _STROKES[stroke][0] or drum,
            min(round(_STROKES[stroke][1] * random.uniform(0.75, 1.2)), 127),
            0,
            DRUMS,
        )
        for bar in range(_BARS)
        for drum, line in zip((_KICK, _SNARE, _HI_HAT), lines, strict=True)
        for step, stroke in enumerate(line)
        if stroke != "."
    ]
    notes = np.array(sorted(rows), NOTE)
    return Pattern(name, name, name, notes, Beats.steady(bpm, _BARS), _BARS * bar_s)
