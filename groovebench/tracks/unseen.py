"""The `unseen` track: consecutive bars as played, cut in mid-bar at both ends."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count, groupby
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from groovebench.corpora.groove_screening import last_bar, rejection_reason
from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.dataset.folds import Folds
from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.io.schema import Schema
from groovebench.music import Pattern
from groovebench.synthesis.kits import SPLITS, Kit, kit_in_turn
from groovebench.tracks.contract import FOLDS, Material, TrainingTrack
from groovebench.tracks.settings import QUICK_DRUMS, QUICK_KITS, DrumSettings, Seed
from groovebench.units import MAX_SCALE

SHORTEST_BARS, LONGEST_BARS = 4, 10
MID_BAR = 0.1  # a cut stays this many bars away from a bar line
_QUICK_FAMILY = "tim"  # the one family of test kits that every installation has


class Excerpts(Schema):
    """Counts of excerpts. With folds, `test` is the count for each performance."""

    train: PositiveInt
    validation: PositiveInt
    test: PositiveInt
    seed: Seed


class Settings(DrumSettings):
    """`only_kits` names the kits or families that are played. Others' test clips are left out."""

    patterns: Excerpts
    only_kits: list[str] = Field(default_factory=list)

    def plays(self, kit: Kit) -> bool:
        return not self.only_kits or kit.name in self.only_kits or kit.family in self.only_kits


class Unseen(TrainingTrack):
    """Version 2 cross-validates over all of Groove. Version 1 had no folds: it used its splits."""

    name = experiment = "unseen"
    version = 2
    column = 0
    note = (
        "New grooves on new kits, at 27 scales of their played tempo, cross-validated over all "
        "usable Groove. Even one_tempo entries trained on grooves from 50 to 158 BPM, and only 7% "
        "of the test clips lie outside that range."
    )
    section = Settings
    has_all_scales = True

    def version_for(self, settings: Settings) -> int:
        return 2 if settings.folds > 1 else 1

    def quick(self, settings: Settings) -> dict[str, Any]:
        """Test on some of the full run's clips, so that the two can be compared."""
        counts = {"train": 300, "validation": 70}
        if settings.folds == 1:
            return QUICK_DRUMS | {"patterns": counts | {"test": 68}}
        few = {} if settings.kits else {"only_kits": [*QUICK_KITS, _QUICK_FAMILY]}
        return few | {"patterns": counts, "folds": 2}

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        performances, counts = material.performances(), material.settings.patterns
        if material.settings.folds > 1:
            performances = [replace(item, split="test") for item in performances]
        reasons = [rejection_reason(item) for item in performances]
        judged = list(zip(performances, reasons, strict=True))
        left_out.update(f"{item.split} performances: {reason}" for item, reason in judged if reason)
        usable = [item for item, reason in judged if not reason]
        if material.settings.folds > 1:
            return _cross_validation(material, usable, left_out)
        return [
            excerpt
            for split in SPLITS
            for excerpt in sample_excerpts(
                [item for item in usable if item.split == split],
                split,
                getattr(counts, split),
                seed=counts.seed,
            )
        ]

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        return learning_clips(material.patterns(split), material.kits(split), split)

    def test_clips(self, material: Material) -> list[DrumClip]:
        scales, excerpts = parse_scales(material.settings.scales), material.patterns("test")
        if material.settings.folds > 1:
            return material.on_test_kits(lambda kits: shared_scales(excerpts, kits, scales))
        return rotating_clips(excerpts, material.kits("test"), scales, "test")


TRACK = Unseen()


def _cross_validation(
    material: Material, performances: list[Pattern], left_out: Counter[str]
) -> list[Pattern]:
    """One pool of excerpts for each split. A fold takes those of its own performances."""
    counts, tested = material.settings.patterns, {}
    for performance in performances:
        random = generator_for(counts.seed, "test", performance.name)
        cuts = [_cut(performance, f"{performance.name}-t{n}", random) for n in range(counts.test)]
        if whole := [cut for cut in cuts if cut]:
            tested[performance] = whole
        else:
            left_out["test performances: too few bars with notes"] += 1
    folds = Folds.deal(list(tested), material.settings.folds, seed=counts.seed)
    folds.save(material.folder / FOLDS)
    validating = [item for item in tested if folds.table["validates"][item.name]]
    return [
        *sample_excerpts(list(tested), "train", counts.train, seed=counts.seed),
        *sample_excerpts(validating, "validation", counts.validation, seed=counts.seed),
        *chain.from_iterable(tested.values()),
    ]


def sample_excerpts(
    performances: Sequence[Pattern], split: str, wanted: int, *, seed: int
) -> list[Pattern]:
    """Draw excerpts for a split.

    Held-out splits take the performances in turn. Training also favours long ones, by the square
    root of their length, since they hold more different bars.
    """
    if not performances:
        raise GroovebenchError(f"Groove has no usable {split} performance. Use the whole data set.")
    random = generator_for(seed, split)
    order = random.permutation(len(performances))
    weights = np.sqrt([last_bar(performance) for performance in performances])
    excerpts: list[Pattern] = []
    for turn in count():
        if len(excerpts) == wanted:
            break
        if turn > 100 * wanted:
            raise GroovebenchError(f"Groove's {split} split has too few bars with notes.")
        if split == "train":
            performance = performances[random.choice(len(weights), p=weights / weights.sum())]
        else:
            performance = performances[order[turn % len(order)]]
        if excerpt := _cut(performance, f"{performance.name}-x{len(excerpts):04d}", random):
            excerpts.append(replace(excerpt, split=split))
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


def shared_scales(
    excerpts: Sequence[Pattern], kits: Sequence[Kit], scales: list[int]
) -> list[DrumClip]:
    """Each performance once at every scale. Its excerpts take the scales in turn."""
    clips = []
    for index, (_, takes) in enumerate(groupby(excerpts, lambda excerpt: excerpt.performance)):
        own = list(takes)
        for turn, scale in enumerate(scales):
            lap, take = divmod(turn, len(own))
            kit = kit_in_turn(kits, index + lap + take * -(-len(scales) // len(own)))
            clips.append(DrumClip(own[take], kit, scale, "test"))
    return clips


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
