"""The figures of a record, from its predictions."""

from typing import Any

import numpy as np
import pandas as pd

from groovebench.board.clip_lists import TrackClips, unpack_times
from groovebench.evaluation.metrics import all_scores, cmlt, error_kind
from groovebench.evaluation.summaries import f1_with_interval, tempo_gap
from groovebench.io.schema import Schema


class Figures(Schema):
    """Means over clips and seeds. `tempo_gap` is F1 at scale 0 minus the mean at the other scales.

    `doubled` and `halved` are shares of clips. The `beat_` figures score all beats, on recordings
    and if the entry gives beats. Records of format 1 end with `clips`.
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


# Those that records of format 1 lack.
LATER_FIGURES = [name for name, field in Figures.model_fields.items() if not field.is_required()]


def figures_of(clips: TrackClips, predictions: pd.DataFrame) -> Figures:
    """`predictions` is a record's table, which holds all clips for each seed in turn."""
    table = clips.clips
    seeds = len(predictions) // len(table)
    trim_s = clips.track.trim_s
    f1 = predictions["f1"].to_numpy()
    scores = f1.reshape(seeds, -1).mean(axis=0)
    by_scale = pd.Series(scores).groupby(table["scale"].to_numpy()).mean()
    means: dict[str, Any] = f1_with_interval(scores, clips.groups)
    means["worst_scale_f1"] = by_scale.min()
    means["tempo_gap"] = tempo_gap(by_scale)
    if clips.references is not None:
        references = clips.references * seeds
        estimates = unpack_times(predictions["downbeats"])
        pairs = zip(references, estimates, strict=True)
        means["cmlt"] = np.mean([cmlt(*pair, trim_s) for pair in pairs])
        kinds = np.array(list(map(error_kind, references, estimates, f1)))
        means["doubled"] = np.mean(kinds == "double")
        means["halved"] = np.mean(kinds == "half")
    if "beats" in predictions and clips.labels:
        beats = zip(clips.labels * seeds, unpack_times(predictions["beats"]), strict=True)
        on_beats = pd.DataFrame(all_scores(true.times, found, trim_s) for true, found in beats)
        means |= {f"beat_{name}": on_beats[name].mean() for name in ("f1", "cmlt", "amlt")}
    means |= {name: round(float(mean), 6) for name, mean in means.items() if mean is not None}
    return Figures(
        **means,
        clips=len(table),
        performances=table["performance"].nunique(),
        folds=table["fold"].nunique() if "fold" in table else 1,
    )
