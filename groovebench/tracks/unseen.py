"""The `unseen` track: consecutive bars as played, cut in mid-bar at both ends."""

import math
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
from groovebench.synthesis.kits import Kit, kit_in_turn
from groovebench.tracks.contract import FOLDS, Material, TrainingTrack
from groovebench.tracks.settings import QUICK_KITS, DrumSettings, Seed
from groovebench.units import MAX_SCALE

SHORTEST_BARS, LONGEST_BARS = 4, 10
MID_BAR = 0.1  # a cut stays this many bars away from a bar line
_QUICK_FAMILY = "tim"  # the one family of test kits that every installation has

STANDARD = {
    "folds": 4,
    "patterns": {"train": 3200, "validation": 400, "test": 3, "seed": 0},
    "extra_kits": ["audiophob", "bja-pacific", "colombo", "forzee", "millo-2", "millo-3"],
    "scales": 27,
    "training": {
        "epochs": 5,
        "steps_per_epoch": 200,
        "batch_size": 8,
        "window_s": 11.2,
        "learning_rate": 0.003,
        "plateau_epochs": 1,
        "stop_epochs": 5,
        "vary_timbre": True,
    },
    "learning_rates": [0.001, 0.003, 0.01],
    "decoding": {
        "sigmas": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 32.9],
        "tempo_penalties": [30, 100, 300],
    },
}


class Excerpts(Schema):
    """Counts of excerpts. `test` is the count for each performance."""

    train: PositiveInt
    validation: PositiveInt
    test: PositiveInt
    seed: Seed


class Settings(DrumSettings):
    """`only_kits` limits a run to the named kits or families, and drops other kits' test clips."""

    folds: int = Field(ge=2)
    patterns: Excerpts
    only_kits: list[str] = Field(default_factory=list)

    def plays(self, kit: Kit) -> bool:
        return not self.only_kits or kit.name in self.only_kits or kit.family in self.only_kits


class Unseen(TrainingTrack):
    """Cross-validation over all of Groove."""

    name = experiment = "unseen"
    version = 2
    column = 5
    note = (
        "New grooves on new kits, at 27 scales of their played tempo, cross-validated over all "
        "usable Groove. Even one_tempo entries trained on grooves from 50 to 158 BPM, and only 7% "
        "of the test clips lie outside that range."
    )
    section = Settings
    defaults = STANDARD
    has_all_scales = True

    def quick(self, settings: Settings) -> dict[str, Any]:
        """Test on some of the full run's clips, so that the two can be compared."""
        few_kits = {} if settings.kits else {"only_kits": [*QUICK_KITS, _QUICK_FAMILY]}
        return few_kits | {"patterns": {"train": 300, "validation": 70}, "folds": 2}

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        usable = []
        for performance in material.performances():
            performance = replace(performance, split="test")  # each is tested in one fold
            if reason := rejection_reason(performance):
                left_out[f"test performances: {reason}"] += 1
            else:
                usable.append(performance)
        return _cross_validation(material, usable, left_out)

    def learning_clips(self, material: Material, split: str) -> list[DrumClip]:
        return learning_clips(material.patterns(split), material.kits(split), split)

    def test_clips(self, material: Material) -> list[DrumClip]:
        scales = parse_scales(material.settings.scales)
        excerpts = material.patterns("test")
        return material.on_test_kits(lambda kits: shared_scales(excerpts, kits, scales))


TRACK = Unseen()


def _cross_validation(
    material: Material, performances: list[Pattern], left_out: Counter[str]
) -> list[Pattern]:
    """One pool of excerpts for each split. A fold takes those of its performances."""
    counts = material.settings.patterns
    tested = {}
    for performance in performances:
        random = generator_for(counts.seed, "test", performance.name)
        cuts = [_cut(performance, f"{performance.name}-t{n}", random) for n in range(counts.test)]
        excerpts = [cut for cut in cuts if cut]
        if excerpts:
            tested[performance] = excerpts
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

    Held-out splits take the performances in turn. Training draws them at random, in proportion to
    the square root of their length, since long ones hold more different bars.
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
    """A random excerpt with notes in each of its bars, or None if 50 tries find none."""
    bar_s = 240 / performance.bpm
    last = last_bar(performance)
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
    for index, (_, group) in enumerate(groupby(excerpts, lambda excerpt: excerpt.performance)):
        takes = list(group)
        laps = math.ceil(len(scales) / len(takes))
        for turn, scale in enumerate(scales):
            lap, take = divmod(turn, len(takes))
            kit = kit_in_turn(kits, index + lap + take * laps)
            clips.append(DrumClip(takes[take], kit, scale, "test"))
    return clips


def learning_clips(excerpts: Sequence[Pattern], kits: Sequence[Kit], split: str) -> list[DrumClip]:
    """Each excerpt as played, and at one near and one far scale for entries that augment."""
    far = [scale for scale in range(-MAX_SCALE, MAX_SCALE + 1) if abs(scale) > 1]
    clips = []
    for index, excerpt in enumerate(excerpts):
        near_scale = 1 if index % 2 else -1
        lap, place = divmod(index, len(far))
        for turn, scale in enumerate((0, near_scale, far[place])):
            # Moving on one kit with each lap keeps a far scale from always meeting the same kits.
            kit = kits[(index + lap + turn) % len(kits)]
            clips.append(DrumClip(excerpt, kit, scale, split))
    return sorted(clips, key=lambda clip: clip.kit.name)
