"""`score`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from groovebench.base.errors import GroovebenchError
from groovebench.evaluation.annotation_scores import Labels, score_files
from groovebench.sources.annotations import LATEST_S, Annotation
from groovebench.sources.music import Beats

if TYPE_CHECKING:
    from groovebench.tracking.tracker import Tracking


def score(
    reference: "str | os.PathLike[str] | Tracking | ArrayLike",
    estimate: "str | os.PathLike[str] | Tracking | ArrayLike",
    *,
    trim: float = 0,
) -> dict[str, Any]:
    """Score downbeats at 70 ms, and return what `groovebench score --json` prints.

    Each side is an annotation file, a folder of them, a `Tracking`, or downbeat times in seconds.
    The first `trim` seconds are ignored; papers on music use 5.

    >>> score([1.0, 3.0, 5.0], [1.02, 3.5, 5.0])["precision"]
    0.6666666666666666
    """
    if not trim >= 0:
        raise GroovebenchError(f"`trim` is {trim}. Give seconds, from 0.")
    return score_files(_labels(reference, "reference"), _labels(estimate, "estimate"), float(trim))


def _labels(given: Any, role: str) -> Path | Labels:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if hasattr(given, "numbers"):
        return Labels(role, Annotation(Beats(given.beats, given.numbers), numbered=True))
    try:
        times = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given, float)
    except (TypeError, ValueError):
        times = np.array(np.nan)
    if times.ndim != 1 or not ((times >= -1) & (times <= LATEST_S)).all():
        raise GroovebenchError(
            f"The {role} is not a flat list of times in seconds without NaN. Give downbeat times, "
            "a Tracking, or an annotation file."
        )
    return Labels(role, Annotation(Beats.of_downbeats(np.sort(times)), numbered=False))
