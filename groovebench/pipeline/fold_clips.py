"""Which clips an entry may learn from, and is tested on."""

from groovebench.base.errors import GroovebenchError
from groovebench.dataset.clips import MAX_SCALE, Clip
from groovebench.pipeline.experiment import Experiment


def scales_given(experiment: Experiment, all_scales: bool) -> int:
    """The largest scale to train at, with `--all-scales` or without."""
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(
            f"{experiment.trainer.name} has no training clips at all scales. Drop --all-scales."
        )
    return MAX_SCALE * all_scales


def fold_clips(
    experiment: Experiment, part: str, run: int, max_scale: int = MAX_SCALE
) -> list[Clip]:
    """Those of a part that a run learns from or is tested on, up to `max_scale` either way."""
    performances = experiment.source(part, run)[1]
    described = ((clip, clip.info()) for clip in experiment.clips(part))
    return [
        clip
        for clip, info in described
        if abs(info.scale) <= max_scale
        and (performances is None or info.performance in performances)
    ]
