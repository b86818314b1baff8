"""Cross-validation over performances, with all takes of one groove in one fold.

Two drummers' takes of one piece of the evaluation sessions have a median similarity of 0.86, and
two performances at random 0.40. The 346 usable performances form 240 groups.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import connected_components

from groovebench.digests import fraction_for
from groovebench.errors import GroovebenchError
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.music import Pattern
from groovebench.units import Array

FORMAT_VERSION = 1
# The cosine similarity from which two performances count as one groove.
ALIKE = 0.97
ALIKE_AT_ONE_TEMPO = 0.9
_STEPS = 48  # in a bar
_VOICES = ((36,), (37, 38, 40), (42, 44, 46, 51, 53, 59))  # kick, snare, time-keeping cymbals
_VALIDATING = 3  # every third group of a fold validates for the fold before it


def bar_profile(performance: Pattern) -> Array:
    """Where in the bar each voice plays, as a unit vector."""
    notes = performance.notes
    step = np.rint(notes["start"] * performance.bpm / 240 * _STEPS).astype(int) % _STEPS
    weights = [notes["velocity"] * np.isin(notes["key"], keys) for keys in _VOICES]
    counts = np.array([np.bincount(step, voice, _STEPS) for voice in weights])
    profile = gaussian_filter1d(counts, 0.7, mode="wrap")
    profile -= profile.mean(axis=1, keepdims=True)
    profile /= np.linalg.norm(profile, axis=1, keepdims=True) + 1e-9
    return np.asarray(profile.ravel() / (np.linalg.norm(profile) + 1e-9))


def groove_groups(performances: Sequence[Pattern]) -> list[str]:
    """Name each performance's group after its first member.

    Drummers of Groove's evaluation sessions all played the same ten numbered grooves.
    """
    profiles = np.array([bar_profile(performance) for performance in performances])
    tempi = np.log([performance.bpm for performance in performances])
    threshold = np.where(np.abs(tempi[:, None] - tempi) < 0.01, ALIKE_AT_ONE_TEMPO, ALIKE)
    assignments = np.array([re.sub(r".*-eval_session-", "", item.name) for item in performances])
    linked = (profiles @ profiles.T >= threshold) | (assignments[:, None] == assignments)
    labels = connected_components(linked, directed=False)[1]
    return [performances[int(np.argmax(labels == label))].name for label in labels]


@dataclass(frozen=True)
class Folds:
    """`table` has `group`, `fold` and `validates` for each performance."""

    table: pd.DataFrame

    @classmethod
    def deal(cls, performances: Sequence[Pattern], count: int, *, seed: int) -> "Folds":
        """Give each group, the largest first, to the fold that has the fewest performances."""
        groups = pd.Series(groove_groups(performances), [item.name for item in performances])
        sizes = groups.value_counts().to_dict()
        if len(sizes) < 2 * count:
            raise GroovebenchError(
                f"{len(sizes)} different grooves are too few for {count} folds. Use all of Groove."
            )
        folds: list[list[str]] = [[] for _ in range(count)]
        for group in sorted(sizes, key=lambda name: (-sizes[name], fraction_for(seed, name))):
            min(folds, key=lambda fold: sum(sizes[name] for name in fold)).append(group)
        places = {
            group: (group, number, rank % _VALIDATING == 0)
            for number, fold in enumerate(folds)
            for rank, group in enumerate(reversed(fold))
        }
        rows = [places[group] for group in groups]
        return cls(pd.DataFrame(rows, groups.index, ["group", "fold", "validates"]))

    def performances(self, run: int, split: str) -> list[str]:
        """What a run trains on, validates on, or with any other `split` is tested on."""
        fold = self.table["fold"]
        count = fold.max() + 1
        tested = fold == run % count
        validating = (fold == (run + 1) % count) & self.table["validates"]
        chosen = {"train": ~tested & ~validating, "validation": validating}.get(split, tested)
        return list(self.table.index[chosen])

    def save(self, path: Path) -> None:
        write_parquet(path, self.table.rename_axis("performance").reset_index(), FORMAT_VERSION)

    @classmethod
    def load(cls, path: Path) -> "Folds":
        return cls(read_parquet(path, FORMAT_VERSION)[0].set_index("performance"))
