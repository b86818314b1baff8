"""`score`."""

import os
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from groovebench.errors import GroovebenchError
from groovebench.evaluation.annotation_scores import Labels, score_files
from groovebench.io.annotation_labels import LONGEST_BAR
from groovebench.io.annotations import LATEST_S, Annotation
from groovebench.music import Beats

if TYPE_CHECKING:
    from groovebench.tracking.tracker import Tracking


def score(
    reference: "str | os.PathLike[str] | Tracking | ArrayLike",
    estimate: "str | os.PathLike[str] | Tracking | ArrayLike",
    *,
    trim: float = 0,
) -> dict[str, Any]:
    """Score downbeats at 70 ms, and return what `groovebench score --json` prints.

    Each side is an annotation file, a folder of them, a `Tracking`, downbeat times in seconds, or
    a row of seconds and beat number for each beat. The first `trim` seconds are ignored; papers
    on music use 5. A reference with no estimate scores 0. Bare times that are spaced like beats
    get the beat scores alone, and None for the others.

    >>> score([1.0, 3.0, 5.0], [1.02, 3.5, 5.0])["precision"]
    0.6666666666666666
    """
    if not (isinstance(trim, Real) and float(trim) >= 0):
        raise GroovebenchError(f"`trim` is {trim!r}. Give seconds, from 0.")
    return score_files(_labels(reference, "reference"), _labels(estimate, "estimate"), float(trim))


def _labels(given: Any, role: str) -> Path | Labels:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if hasattr(given, "numbers"):
        return Labels(role, Annotation(Beats(given.beats, given.numbers), numbered=True))
    try:
        rows = np.asarray(given.tolist() if hasattr(given, "detach") else given, float)
    except (TypeError, ValueError):
        rows = np.array(np.nan)
    is_numbered = rows.shape[1:] == (2,)
    times, numbers = rows.T if is_numbered else (rows, np.ones_like(rows))
    are_beat_numbers = np.isin(numbers, range(LONGEST_BAR + 1)).all() and (
        1 in numbers or not numbers.size
    )
    if times.ndim != 1 or not are_beat_numbers or not ((times >= -1) & (times <= LATEST_S)).all():
        raise GroovebenchError(
            f"The {role} is not a flat list of times in seconds without NaN. Give downbeat times, "
            "rows of seconds and beat number, a Tracking, or an annotation file."
        )
    order = np.argsort(times)
    return Labels(role, Annotation(Beats(times[order], numbers[order].astype(int)), is_numbered))
