"""The `metres` track: test excerpts of `unseen`, turned into other metres.

Groove has only 12 performances outside 4/4, so these are derived, by cutting or repeating beats.

Half of the clips change their metre. Our decoder and madmom's choose one metre for a whole clip, so
they cannot follow that.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, takewhile

import numpy as np

from groovebench.dataset.clips import DrumClip
from groovebench.digests import generator_for
from groovebench.music import Beats, Pattern
from groovebench.synthesis.kits import Kit, kit_in_turn
from groovebench.tracks import unseen
from groovebench.tracks.contract import Material, Track

# For each metre, the beats of a played 4/4 bar that make up a new bar. Beat 1 is never repeated,
# because it marks the start of the bar.
BARS = {3: (1, 2, 3), 4: (1, 2, 3, 4), 5: (1, 2, 3, 4, 4), 7: (1, 2, 3, 4, 2, 3, 4)}
# Each kind gives a bar's metre from its distance to the middle bar.
KINDS: dict[str, Callable[[int], int]] = {
    "three": lambda bar: 3,
    "five": lambda bar: 5,
    "seven": lambda bar: 7,
    "four_to_three": lambda bar: 4 if bar < 0 else 3,
    "five_to_four": lambda bar: 5 if bar < 0 else 4,
    "one_short_bar": lambda bar: 4 if bar else 3,
}
_EARLY = 1 / 8  # a note this many beats early belongs to the next beat


def remetred(excerpt: Pattern, kind: str, *, seed: int) -> Pattern:
    """Rebuild a steady excerpt beat by beat, and cut it within its first and last beats."""
    times = excerpt.beats.times
    beat_s = 60 / excerpt.bpm
    bar_of = np.cumsum(excerpt.beats.numbers == 1)
    middle = int(bar_of[len(times) // 2])
    slots: list[tuple[int, int]] = []  # each new beat's number, and the played beat that fills it
    for bar, beats in groupby(range(len(times) - 1), lambda index: int(bar_of[index])):
        played = {int(excerpt.beats.numbers[index]): index for index in beats}
        # The excerpt's first and last bars are incomplete. A bar with its downbeat is filled
        # forwards, and one without is filled backwards, until a beat is missing.
        step = 1 if 1 in played else -1
        metre = KINDS[kind](bar - middle)
        plan = list(enumerate(BARS[metre], 1))[::step]
        filled = [(number, played.get(source, -1)) for number, source in plan]
        slots += list(takewhile(lambda slot: slot[1] >= 0, filled))[::step]
    beat_of = np.floor((excerpt.notes["start"] - times[0]) / beat_s + _EARLY)
    pieces = []
    for place, (_, source) in enumerate(slots):
        notes = excerpt.notes[beat_of == source]
        notes["start"] += place * beat_s - times[source]
        pieces.append(notes)
    grid = Beats(np.arange(len(slots)) * beat_s, np.array([number for number, _ in slots]))
    first, last = generator_for(seed, excerpt.name, kind).uniform(0.2, 0.8, 2)
    whole = replace(excerpt, notes=np.concatenate(pieces), beats=grid)
    return whole.excerpt(f"{excerpt.name}-{kind}", first * beat_s, (len(slots) - last) * beat_s)


def metre_clips(excerpts: Sequence[Pattern], kits: Sequence[Kit], *, seed: int) -> list[DrumClip]:
    """The longest excerpt of each performance. Kinds and kit families meet equally often."""
    kinds = list(KINDS)
    clips = []
    for index, (_, takes) in enumerate(groupby(excerpts, lambda excerpt: excerpt.performance)):
        turn, kind = divmod(index, len(kinds))
        longest = max(takes, key=lambda excerpt: excerpt.duration_s)
        pattern = remetred(longest, kinds[kind], seed=seed)
        clips.append(DrumClip(pattern, kit_in_turn(kits, turn), 0, "test"))
    return clips


class Metres(Track):
    name = "metres"
    experiment = unseen.TRACK.experiment
    version = 1
    column = 20
    shown_as = "note"  # no entry does much better than calling every beat a downbeat
    note = (
        "Derived, not played: test excerpts with beats cut or repeated to make 3/4, 5/4, 7/4 and "
        "changes of metre. No network trained on these; a decoder is told the set of metres."
    )
    metres = tuple(BARS)

    def test_clips(self, material: Material) -> list[DrumClip]:
        excerpts = material.patterns("test")
        seed = material.settings.patterns.seed
        return material.on_test_kits(lambda kits: metre_clips(excerpts, kits, seed=seed))


TRACK = Metres()
