"""Scoring annotation files, or two folders of them paired by name."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.corpora.recordings import pairing_key
from groovebench.errors import GroovebenchError
from groovebench.evaluation.metrics import all_scores
from groovebench.io.annotations import ANNOTATION_SUFFIXES, Annotation, read_annotation
from groovebench.io.files import files_under
from groovebench.progress import say

_SHORTEST_BAR_S = 0.9  # a bare list of times closer than this is more likely beats


@dataclass(frozen=True)
class Labels:
    """An annotation that is in no file, and what messages call it."""

    role: str
    annotation: Annotation

    def __str__(self) -> str:
        return f"The {self.role}"


def index_folder(folder: Path) -> dict[str, Path]:
    """Annotation files by pairing name. One name in several formats counts once, `.beats` first."""
    found = defaultdict(list)
    for path in files_under(folder, ANNOTATION_SUFFIXES):
        found[pairing_key(path)].append(path)
    index: dict[str, Path] = {}
    for key, paths in found.items():
        repeated = len({path.parent for path in paths}) > 1
        for path in sorted(paths, key=lambda path: ANNOTATION_SUFFIXES.index(path.suffix.lower())):
            place = path.parent.relative_to(folder) if repeated else Path()
            index.setdefault((place / key).as_posix().casefold(), path)
    return index


def read_labels(path: Path | Labels) -> Annotation:
    if isinstance(path, Labels):
        return path.annotation
    annotation = read_annotation(path)
    if not annotation.numbered and _has_beats(annotation):
        say(f"{path}: no beat numbers, so every time counts as a downbeat; they look like beats.")
    return annotation


def _has_beats(labels: Annotation, other: Annotation | None = None) -> bool:
    """Whether it holds more than downbeats. A bare list does if its times are as close as beats."""
    if labels.numbered:
        return len(labels.beats.counted) > 0
    slowest_bpm = 60 / _SHORTEST_BAR_S
    if other and len(other.beats.counted) > 1:
        slowest_bpm = min(slowest_bpm, other.beats.bpm / 1.5)
    return len(labels.beats.times) > 4 and labels.beats.bpm > slowest_bpm


def _scores(
    truth: Annotation, guess: Annotation, trim_s: float, *, gives_beats: bool
) -> dict[str, float | None]:
    on_beats: dict[str, float | None] = dict.fromkeys(("f1", "cmlt", "amlt"))
    if gives_beats and _has_beats(truth, guess):
        found = all_scores(truth.beats.times, guess.beats.times, trim_s)
        on_beats = {name: found[name] for name in on_beats}
    on_downbeats = all_scores(truth.beats.downbeats, guess.beats.downbeats, trim_s)
    return {**on_downbeats, **{f"beat_{name}": value for name, value in on_beats.items()}}


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def score_files(reference: Path | Labels, estimate: Path | Labels, trim_s: float) -> dict[str, Any]:
    """Return the mean scores over the pairs, each pair's scores, and what did not pair."""
    paths = [side for side in (reference, estimate) if isinstance(side, Path)]
    for path in paths:
        if not path.exists():
            raise GroovebenchError(f"{path} does not exist. Give an annotation file or a folder.")
    if any(path.is_dir() for path in paths):
        references, estimates = _index(reference), _index(estimate)
    else:
        name = paths[0].stem if paths else "reference"
        references, estimates = {name: reference}, {name: estimate}
    pairs, unscored = {}, []
    for name in sorted(references.keys() & estimates.keys()):
        truth, guess = read_labels(references[name]), read_labels(estimates[name])
        if not (truth.beats.downbeats >= trim_s).any():
            unscored.append(references[name])
            continue
        if not len(guess.beats.downbeats):
            say(f"{estimates[name]} has no downbeats, so it scores 0.")
        pairs[name] = truth, guess
    # A tracker of downbeats alone gets no beat scores. Any other gets them for every file.
    answers = [
        _has_beats(guess, truth) for truth, guess in pairs.values() if len(guess.beats.times)
    ]
    gives_beats = any(answers) or not answers
    by_file = {
        name: _scores(*pair, trim_s, gives_beats=gives_beats) for name, pair in pairs.items()
    }
    if unscored and not by_file:
        after = f" after {trim_s:g} s" if trim_s else ""
        raise GroovebenchError(f"{unscored[0]} has no downbeats{after}. Give a reference that has.")
    if not by_file:
        raise GroovebenchError(
            f"No file of {reference} shares its name with one of {estimate}. "
            "Name each estimate like its reference, as song.beats and song.txt."
        )
    scores = list(by_file.values())
    return {metric: _mean([row[metric] for row in scores]) for metric in scores[0]} | {
        "files": len(by_file),
        "trimmed": bool(trim_s),
        "trim_s": trim_s,
        "unpaired_references": [str(p) for name, p in references.items() if name not in estimates],
        "unpaired_estimates": [str(p) for name, p in estimates.items() if name not in references],
        "references_without_downbeats": list(map(str, unscored)),
        "by_file": by_file,
    }


def _index(path: Path | Labels) -> dict[str, Path | Labels]:
    if isinstance(path, Labels):
        raise GroovebenchError("A folder is scored against files. Name one file of it instead.")
    return dict(index_folder(path)) if path.is_dir() else {pairing_key(path): path}
