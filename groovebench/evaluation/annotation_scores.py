"""Scoring annotation files, or two folders of them paired by name."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import files_under
from groovebench.base.progress import say
from groovebench.evaluation.metrics import all_scores
from groovebench.sources.annotations import ANNOTATION_SUFFIXES, read_annotation
from groovebench.sources.recordings import pairing_key

_SHORTEST_BAR_S = 0.9  # a bare list of times closer than this is more likely beats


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


def read_downbeats(path: Path) -> Array:
    annotation = read_annotation(path)
    times = annotation.beats.downbeats
    if not annotation.numbered and len(times) > 4 and np.median(np.diff(times)) < _SHORTEST_BAR_S:
        say(f"{path}: no beat numbers, so every time counts as a downbeat; they look like beats.")
    return times


def score_files(reference: Path, estimate: Path, trim_s: float) -> dict[str, Any]:
    """Return the mean scores over the pairs, each pair's scores, and what did not pair."""
    for path in (reference, estimate):
        if not path.exists():
            raise GroovebenchError(f"{path} does not exist. Give an annotation file or a folder.")
    if reference.is_dir() or estimate.is_dir():
        references, estimates = _index(reference), _index(estimate)
    else:
        references, estimates = {reference.stem: reference}, {reference.stem: estimate}
    by_file, unscored = {}, []
    for name in sorted(references.keys() & estimates.keys()):
        truth, guess = read_downbeats(references[name]), read_downbeats(estimates[name])
        if not (truth >= trim_s).any():
            unscored.append(references[name])
            continue
        if not len(guess):
            say(f"{estimates[name]} has no downbeats, so it scores 0.")
        by_file[name] = all_scores(truth, guess, trim_s)
    if unscored and not by_file:
        after = f" after {trim_s:g} s" if trim_s else ""
        raise GroovebenchError(f"{unscored[0]} has no downbeats{after}. Give a reference that has.")
    if not by_file:
        raise GroovebenchError(
            f"No file of {reference} shares its name with one of {estimate}. "
            "Name each estimate like its reference, as song.beats and song.txt."
        )
    scores = list(by_file.values())
    return {metric: float(np.mean([row[metric] for row in scores])) for metric in scores[0]} | {
        "files": len(by_file),
        "trimmed": bool(trim_s),
        "trim_s": trim_s,
        "unpaired_references": [str(p) for name, p in references.items() if name not in estimates],
        "unpaired_estimates": [str(p) for name, p in estimates.items() if name not in references],
        "references_without_downbeats": list(map(str, unscored)),
        "by_file": by_file,
    }


def _index(path: Path) -> dict[str, Path]:
    return index_folder(path) if path.is_dir() else {pairing_key(path): path}
