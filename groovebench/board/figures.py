"""The figures of a record, from its predictions."""

import numpy as np
import pandas as pd

from groovebench.board.clip_lists import TrackClips, unpack_times
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.evaluation.metrics import all_scores, cmlt, error_kind
from groovebench.io.schema import Schema


class Figures(Schema):
    """Means over clips and seeds. `tempo_gap` is F1 at scale 0 less F1 at all other scales.

    `doubled` and `halved` are shares of clips. Those of all beats are for recordings, if the
    entry gives beats. Records of format 1 end with `clips`.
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
    beat_f1: float | None = None
    beat_cmlt: float | None = None
    beat_amlt: float | None = None


LATER_FIGURES = [name for name, field in Figures.model_fields.items() if not field.is_required()]


def figures_of(clips: TrackClips, predictions: pd.DataFrame) -> Figures:
    """`predictions` is a record's table, which holds all clips for each seed in turn."""
    table, f1 = clips.clips, predictions["f1"].to_numpy()
    estimates, seeds = unpack_times(predictions["downbeats"]), len(f1) // len(clips.clips)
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
        references = references * seeds
        kinds = np.array(list(map(error_kind, references, estimates, f1)))
        pairs = zip(references, estimates, strict=True)
        means["cmlt"] = np.mean([cmlt(*pair, clips.track.trim_s) for pair in pairs])
        means |= {"doubled": np.mean(kinds == "double"), "halved": np.mean(kinds == "half")}
    if "beats" in predictions and clips.labels:
        both = zip(clips.labels * seeds, unpack_times(predictions["beats"]), strict=True)
        on_beats = pd.DataFrame(
            all_scores(true.times, own, clips.track.trim_s) for true, own in both
        )
        means |= {f"beat_{name}": on_beats[name].mean() for name in ("f1", "cmlt", "amlt")}
    return Figures(
        **{name: value and round(float(value), 6) for name, value in means.items()},
        clips=len(table),
        performances=table["performance"].nunique(),
        folds=table["fold"].nunique() if "fold" in table else 1,
    )
