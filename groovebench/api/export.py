"""`export`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groovebench.errors import GroovebenchError
from groovebench.experiment.experiment import scales_given, standard_experiment
from groovebench.experiment.export import export_audio, export_fold
from groovebench.experiment.render import make_patterns
from groovebench.system.workers import Workers


def export(
    out: Path,
    *,
    track: str | None,
    folds: Sequence[int],
    all_scales: bool,
    audio: str,
    quick: bool,
    force: bool,
    work: Path,
    groove: Path | None,
    params: Path | None,
    jobs: int | None,
) -> int:
    """Write a track's test audio, or all the data of some folds. Return the number of clips."""
    if all_scales and not folds:
        raise GroovebenchError("--all-scales chooses training clips. Give --fold too, or drop it.")
    experiment = standard_experiment(track, work=work, params=params, groove=groove, quick=quick)
    experiment = replace(experiment, workers=Workers(jobs))
    max_scale = scales_given(experiment, all_scales)
    with experiment.held():
        make_patterns(experiment)
        if not folds:
            return export_audio(experiment, out, audio, force=force)
        return sum(
            export_fold(experiment, out, audio, fold, max_scale, force=force) for fold in folds
        )
