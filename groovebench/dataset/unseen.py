"""The `unseen` track: consecutive bars as played, cut in mid-bar at both ends."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from groovebench.base.digests import generator_for
from groovebench.base.errors import GroovebenchError
from groovebench.dataset.clips import MAX_SCALE, DrumClip, tempo_factor
from groovebench.sources.music import Pattern
from groovebench.synthesis.kits import Kit

SHORTEST_BARS, LONGEST_BARS = 4, 10
MID_BAR = 0.1  # a cut stays this many bars away from a bar line
MIN_GRID_FIT = 0.25
MAX_TURNED = 0.75
_KICK, _SNARES = (36,), (37, 38, 40)


def grid_fit(performance: Pattern) -> float:
    """How well loud notes sit on the best subdivision of the beat: 1 exactly, 0 not at all."""
    position = performance.notes["start"] * performance.bpm / 60
    weights = performance.notes["velocity"].astype(float) ** 2
    phases = 2 * np.pi * np.array([1, 2, 3, 4, 6])[:, None] * position
    return float(np.average(np.cos(phases), axis=1, weights=weights).max())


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


def objection(performance: Pattern) -> str | None:
    """Say why a performance is left out, or return None."""
    spread = tempo_factor(MAX_SCALE) if performance.split != "train" else 1
    if _last_bar(performance) < SHORTEST_BARS + 2:
        return "too short"
    if not 30 * spread <= performance.bpm <= 240 / spread:
        return "outside 30-240 BPM"
    if grid_fit(performance) < MIN_GRID_FIT:
        return "off the grid"
    return "a beat off" if turned_around(performance) > MAX_TURNED else None


def _last_bar(performance: Pattern) -> float:
    return float(performance.notes["start"].max() * performance.bpm / 240)


def sample_excerpts(
    performances: Sequence[Pattern], split: str, wanted: int, *, seed: int
) -> list[Pattern]:
    """Draw excerpts from a split's performances.

    Held-out splits take their performances in turn. Training also favours long ones, by the square
    root of their length, since they hold more different bars.
    """
    usable = [p for p in performances if p.split == split and objection(p) is None]
    if not usable:
        raise GroovebenchError(f"Groove has no usable {split} performance. Use the whole data set.")
    random = generator_for(seed, split)
    order = random.permutation(len(usable))
    weights = np.sqrt([_last_bar(performance) for performance in usable])
    excerpts: list[Pattern] = []
    for turn in count():
        if len(excerpts) == wanted:
            break
        if turn > 100 * wanted:
            raise GroovebenchError(f"Groove's {split} split has too few bars with notes.")
        if split == "train":
            performance = usable[random.choice(len(usable), p=weights / weights.sum())]
        else:
            performance = usable[order[turn % len(usable)]]
        if excerpt := _cut(performance, f"{performance.name}-x{len(excerpts):04d}", random):
            excerpts.append(excerpt)
    return excerpts


def _cut(performance: Pattern, name: str, random: np.random.Generator) -> Pattern | None:
    bar_s, last = 240 / performance.bpm, _last_bar(performance)
    played = set(np.floor(performance.notes["start"] / bar_s).astype(int).tolist())
    for _ in range(50):
        length = random.uniform(SHORTEST_BARS, min(LONGEST_BARS, last - 1))
        start = random.uniform(0, last - length)
        in_mid_bar = all(MID_BAR < cut % 1 < 1 - MID_BAR for cut in (start, start + length))
        if in_mid_bar and played >= set(range(int(start), int(start + length) + 1)):
            return performance.excerpt(name, start * bar_s, (start + length) * bar_s)
    return None


def rotating_clips(
    excerpts: Sequence[Pattern], kits: Sequence[Kit], scales: list[int], split: str
) -> list[DrumClip]:
    """Every excerpt at every scale, moving on one kit with each excerpt and each scale."""
    clips = [
        DrumClip(excerpt, kits[(index + scale) % len(kits)], scale, split)
        for index, excerpt in enumerate(excerpts)
        for scale in scales
    ]
    return sorted(clips, key=lambda clip: clip.kit.name)


def learning_clips(excerpts: Sequence[Pattern], kits: Sequence[Kit], split: str) -> list[DrumClip]:
    """Each excerpt at its own tempo, and at one near and one far scale for entries that augment."""
    far = [scale for scale in range(-MAX_SCALE, MAX_SCALE + 1) if abs(scale) > 1]
    clips = [
        DrumClip(excerpt, kits[(index + index // len(far) + turn) % len(kits)], scale, split)
        for index, excerpt in enumerate(excerpts)
        for turn, scale in enumerate((0, (-1, 1)[index % 2], far[index % len(far)]))
    ]
    return sorted(clips, key=lambda clip: clip.kit.name)
