"""The figures of a record, from its predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from groovebench.base.arrays import Array
from groovebench.base.schema import Schema
from groovebench.board.clip_lists import TrackClips
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.evaluation.metrics import cmlt, error_kind


class Figures(Schema):
    """Means over clips and seeds. `tempo_gap` is F1 at scale 0 less F1 at all other scales.

    `doubled` and `halved` are shares of clips. Records of format 1 end with `clips`.
    """

    f1: float
    ci_low: float
    ci_high: float
    worst_scale_f1: float
    tempo_gap: float | None
    clips: int
    performances: int | None = None
    folds: int | None = None
    cmlt: float | None = None
    doubled: float | None = None
    halved: float | None = None


def figures_of(clips: TrackClips, estimates: Sequence[Array], f1: Array) -> Figures:
    """`estimates` and `f1` hold all clips for each seed in turn."""
    table = clips.clips
    scores = f1.reshape(-1, len(table)).mean(axis=0)
    interval = bootstrap(scores, clips.groups)
    by_scale = pd.Series(scores).groupby(table["scale"].to_numpy()).mean()
    has_gap = 0 in by_scale.index and len(by_scale) > 1
    means = {
        "f1": interval.mean,
        "ci_low": interval.low,
        "ci_high": interval.high,
        "worst_scale_f1": by_scale.min(),
        "tempo_gap": by_scale[0] - by_scale.drop(0).mean() if has_gap else None,
    }
    if (references := clips.references) is not None:
        references = references * (len(f1) // len(table))
        kinds = np.array(list(map(error_kind, references, estimates, f1)))
        pairs = zip(references, estimates, strict=True)
        means["cmlt"] = np.mean([cmlt(*pair, clips.track.trim_s) for pair in pairs])
        means |= {"doubled": np.mean(kinds == "double"), "halved": np.mean(kinds == "half")}
    return Figures(
        **{name: value and round(float(value), 6) for name, value in means.items()},
        clips=len(table),
        performances=table["performance"].nunique(),
        folds=table["fold"].nunique() if "fold" in table else 1,
    )
