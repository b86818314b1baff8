"""The `unseen` track: consecutive bars as played, cut in mid-bar at both ends."""

from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np
from pydantic import PositiveInt

from groovebench.base.digests import generator_for
from groovebench.base.errors import GroovebenchError
from groovebench.base.schema import Schema
from groovebench.dataset.clips import MAX_SCALE, DrumClip, parse_scales
from groovebench.dataset.screening import last_bar, objection
from groovebench.sources.music import Pattern
from groovebench.synthesis.kits import SPLITS, Kit
from groovebench.tracks.contract import Material, TrainingTrack
from groovebench.tracks.sections import QUICK_DRUMS, DrumSection, Seed

SHORTEST_BARS, LONGEST_BARS = 4, 10
MID_BAR = 0.1  # a cut stays this many bars away from a bar line


class Excerpts(Schema):
    train: PositiveInt
    validation: PositiveInt
    test: PositiveInt
    seed: Seed


class Settings(DrumSection):
    patterns: Excerpts


class Unseen(TrainingTrack):
    name = experiment = "unseen"
    version = 1
    column = 0
    section = Settings
    quick = QUICK_DRUMS | {"patterns": {"train": 300, "validation": 70, "test": 68}}
    has_all_scales = True

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        performances, counts = material.performances(), material.settings.patterns
        left_out.update(
            f"{item.split} performances: {reason}"
            for item in performances
            if (reason := objection(item))
        )
        return [
            excerpt
            for split in SPLITS
            for excerpt in sample_excerpts(
                performances, split, getattr(counts, split), seed=counts.seed
            )
        ]

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        return learning_clips(material.patterns(split), material.kits(split), split)

    def test_clips(self, material: Material) -> list[DrumClip]:
        scales = parse_scales(material.settings.scales)
        return rotating_clips(material.patterns("test"), material.kits("test"), scales, "test")


TRACK = Unseen()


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
    weights = np.sqrt([last_bar(performance) for performance in usable])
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
    bar_s, last = 240 / performance.bpm, last_bar(performance)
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
