"""Scoring annotation files, or two folders of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.errors import GroovebenchError
from groovebench.evaluation.metrics import all_scores
from groovebench.io.annotations import ANNOTATION_SUFFIXES, Annotation, read_annotation
from groovebench.io.files import files_under
from groovebench.io.pairing import pair_files, pairing_name
from groovebench.music import Beats
from groovebench.progress import say

_DOWNBEAT_METRICS = ("f1", "precision", "recall", "cmlt", "amlt")
_BEAT_METRICS = ("f1", "cmlt", "amlt")
_NO_ANSWER = Annotation(Beats.of_downbeats(np.empty(0)), numbered=False)

Scores = dict[str, float | None]


@dataclass(frozen=True)
class Labels:
    """An annotation that is in no file, and what messages call it."""

    role: str
    annotation: Annotation

    def __str__(self) -> str:
        return f"The {self.role}"


Source = Path | Labels


@dataclass(frozen=True)
class _Pair:
    name: str
    reference: Source
    estimate: Source | None


def score_files(reference: Source, estimate: Source, trim_s: float) -> dict[str, Any]:
    """Return the mean scores over the references, each one's scores, and what did not pair.

    A reference with no estimate scores 0. A score is None if one side does not mark what it needs.
    """
    pairs, unpaired_estimates = _pairs(reference, estimate)
    references = {pair: found for pair in pairs if (found := _read_reference(pair)) is not None}
    answers = [_read(pair.estimate) for pair in references]
    truths = [
        _as_beats(annotation, annotation.looks_like_beats(answer.beats))
        for annotation, answer in zip(references.values(), answers, strict=True)
    ]
    guesses = _as_estimates(answers, truths)
    # A tracker is scored in every file on what it gives in any, so failing on a file never helps.
    answered = [guess for guess in guesses if len(guess.times)]
    gives_beats = not answered or any(len(guess.counted) for guess in answered)
    gives_downbeats = not answered or any(
        answer.numbered or len(guess.downbeats)
        for answer, guess in zip(answers, guesses, strict=True)
    )
    by_file = {}
    without_downbeats = []
    for pair, truth, guess in zip(references, truths, guesses, strict=True):
        has_downbeats = bool((truth.downbeats >= trim_s).any())
        on_downbeats = has_downbeats and gives_downbeats
        on_beats = bool((truth.counted >= trim_s).any()) and gives_beats
        if not has_downbeats:
            without_downbeats.append(str(pair.reference))
        if on_downbeats and pair.estimate and not len(guess.downbeats):
            say(f"{pair.estimate} has no downbeats, so it scores 0.")
        if on_downbeats or on_beats:
            by_file[pair.name] = _scores(truth, guess, trim_s, on_downbeats, on_beats)
    if not by_file:
        raise _nothing_to_score(without_downbeats, estimate, trim_s)
    rows = list(by_file.values())
    return {metric: _mean([row[metric] for row in rows]) for metric in rows[0]} | {
        "files": len(by_file),
        "trimmed": bool(trim_s),
        "trim_s": trim_s,
        "unpaired_references": [str(pair.reference) for pair in references if not pair.estimate],
        "unpaired_estimates": list(map(str, unpaired_estimates)),
        "references_without_downbeats": without_downbeats,
        "by_file": by_file,
    }


def index_folder(folder: Path) -> dict[str, Path]:
    """Annotation files by name, with their folders if the name is in several.

    One name in several formats counts once, `.beats` first.
    """
    by_name = defaultdict(list)
    for path in files_under(folder, ANNOTATION_SUFFIXES):
        by_name[pairing_name(path)].append(path)
    index: dict[str, Path] = {}
    for name, paths in by_name.items():
        repeated = len({path.parent for path in paths}) > 1
        for path in sorted(paths, key=lambda path: ANNOTATION_SUFFIXES.index(path.suffix.lower())):
            place = path.parent.relative_to(folder) if repeated else Path()
            index.setdefault((place / name).as_posix().casefold(), path)
    return index


def read_estimates(paths: Sequence[Path | None]) -> list[Beats]:
    """Read one tracker's answers. A missing one has no beats."""
    estimates = _as_estimates([_read(path) for path in paths], [None] * len(paths))
    if any(len(beats.times) and not beats.numbers.any() for beats in estimates):
        say("Files with bare lists of beats mark no downbeats, and score 0. Number their beats.")
    return estimates


def _pairs(reference: Source, estimate: Source) -> tuple[list[_Pair], list[Path]]:
    """Each reference with its estimate, and the estimates that are left over."""
    paths = [side for side in (reference, estimate) if isinstance(side, Path)]
    for path in paths:
        if not path.exists():
            raise GroovebenchError(f"{path} does not exist. Give an annotation file or a folder.")
    if not any(path.is_dir() for path in paths):
        return [_Pair(paths[0].stem if paths else "reference", reference, estimate)], []
    reference_root, references = _listed(reference)
    estimate_root, estimates = _listed(estimate)
    partners = pair_files(
        reference_root, list(references.values()), estimate_root, list(estimates.values())
    )
    if not partners:
        raise GroovebenchError(
            f"No file of {reference} pairs with one of {estimate}. Give each estimate the name and "
            "the folders of its reference, as album/song.beats and album/song.txt."
        )
    pairs = [_Pair(name, path, partners.get(path)) for name, path in sorted(references.items())]
    if estimate in partners.values():  # whoever names one file asks about that one alone
        pairs = [pair for pair in pairs if pair.estimate]
    paired = set(partners.values())
    return pairs, [path for path in estimates.values() if path not in paired]


def _listed(side: Source) -> tuple[Path, dict[str, Path]]:
    """The root of a side, and its files by name. All the folders of a single file may count."""
    if isinstance(side, Labels):
        raise GroovebenchError("A folder is scored against files. Name one file of it instead.")
    if side.is_dir():
        return side, index_folder(side)
    return Path(side.anchor), {pairing_name(side): side}


def _read(source: Source | None) -> Annotation:
    if source is None:
        return _NO_ANSWER
    if isinstance(source, Labels):
        return source.annotation
    annotation = read_annotation(source)
    if source.suffix.lower() == ".downbeats":  # so its times are downbeats, however close
        return Annotation(annotation.beats, numbered=True)
    return annotation


def _read_reference(pair: _Pair) -> Annotation | None:
    """None for a file that pairs with nothing and is no annotation, such as a README."""
    try:
        return _read(pair.reference)
    except GroovebenchError:
        if pair.estimate:
            raise
        say(f"{pair.reference} has no estimate and cannot be read as beats, so it is left out.")
        return None


def _as_beats(annotation: Annotation, bare_lists_are_beats: bool) -> Beats:
    """A bare list of beats marks no downbeat."""
    if annotation.numbered or not bare_lists_are_beats:
        return annotation.beats
    return Beats(annotation.beats.times, np.zeros_like(annotation.beats.numbers))


def _as_estimates(answers: Sequence[Annotation], truths: Sequence[Beats | None]) -> list[Beats]:
    """One tracker's bare lists are all of one kind: the kind that most of them look like."""
    votes = [
        answer.looks_like_beats(truth)
        for answer, truth in zip(answers, truths, strict=True)
        if not answer.numbered and len(answer.beats.times) > 1
    ]
    are_beats = sum(votes) > len(votes) / 2
    return [_as_beats(answer, are_beats) for answer in answers]


def _scores(
    truth: Beats, guess: Beats, trim_s: float, on_downbeats: bool, on_beats: bool
) -> Scores:
    downbeats = all_scores(truth.downbeats, guess.downbeats, trim_s) if on_downbeats else {}
    beats = all_scores(truth.times, guess.times, trim_s) if on_beats else {}
    return {metric: downbeats.get(metric) for metric in _DOWNBEAT_METRICS} | {
        f"beat_{metric}": beats.get(metric) for metric in _BEAT_METRICS
    }


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _nothing_to_score(
    without_downbeats: list[str], estimate: Source, trim_s: float
) -> GroovebenchError:
    if without_downbeats:
        after = f" after {trim_s:g} s" if trim_s else ""
        return GroovebenchError(
            f"{without_downbeats[0]} has no downbeats{after}. Give a reference that has. If its "
            "times are all downbeats, give each the beat number 1."
        )
    return GroovebenchError(
        f"{estimate} has beats and no downbeats, and the reference has downbeats alone. Number "
        "the beats of each bar from 1."
    )
