"""Scoring a folder of predictions for exported audio, from a tracker in any language."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, NonNegativeFloat

from groovebench.board.divisions import broken_rule
from groovebench.board.new_records import (
    code_revision,
    recipe_facts,
    sound_facts,
    track_clips,
)
from groovebench.board.records import Entrant, Result, save_result
from groovebench.errors import GroovebenchError
from groovebench.evaluation.annotation_scores import index_folder, read_estimates
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.export import fold_folder, public_name, tested_by_fold
from groovebench.io.schema import Schema, read_yaml, validate
from groovebench.progress import say

_TRAINING = "training.yaml"


class Training(Schema):
    """What a fold's folder of predictions may say of its training."""

    seconds: NonNegativeFloat
    device: str = Field(min_length=1, max_length=100)


def record_predictions(experiment: Experiment, folder: Path, **facts: Any) -> list[Result]:
    """Score a folder with one annotation file for each exported clip. A missing one scores 0."""
    return _record(experiment, folder, index_folder(folder), way="predictions", **facts)


def record_fold_predictions(
    experiment: Experiment, folder: Path, max_scale: int, **facts: Any
) -> list[Result]:
    """Score a folder whose `fold-N` holds what the model trained on that fold predicted."""
    by_fold = tested_by_fold(experiment)
    if not any(fold_folder(folder, fold).is_dir() for fold in by_fold):
        raise GroovebenchError(
            f"{folder} has no folder fold-0. With --recipe, put the predictions for the test clips "
            "of `groovebench export --fold N` into fold-N."
        )
    files = {}
    trainings = []
    fold_of = {name: fold for fold, names in by_fold.items() for name in names}
    for fold in by_fold:
        place = fold_folder(folder, fold)
        for name, path in index_folder(place).items():
            if fold_of.get(name, fold) != fold:
                raise GroovebenchError(
                    f"{path} is a clip of fold {fold_of[name]}, whose groove the model of fold "
                    f"{fold} may have heard. Let each model predict its own fold alone."
                )
            files[name] = path
        if (path := place / _TRAINING).exists():
            trainings.append(validate(Training, read_yaml(path), path).model_dump())
    facts |= recipe_facts(experiment, max_scale, trainings)
    facts["unranked"] = facts["unranked"] or broken_rule(experiment.trainer, experiment.settings)
    return _record(experiment, folder, files, way="recipe predictions", **facts)


def _record(
    experiment: Experiment, folder: Path, files: Mapping[str, Path], **facts: Any
) -> list[Result]:
    plans = {track: experiment.clips(track.test_split) for track in experiment.tracks}
    found = {track: [files.get(public_name(clip)) for clip in plans[track]] for track in plans}
    if not any(any(paths) for paths in found.values()):
        raise GroovebenchError(
            f"No file in {folder} is named after a clip. Run `groovebench export` with the same "
            "options, and write NAME.beats for each NAME.flac."
        )
    answers = {track: read_estimates(paths) for track, paths in found.items()}
    results = []
    for track, paths in found.items():
        if missing := paths.count(None):
            say(f"{track.name}: {missing} of {len(paths)} clips have no prediction and score 0.")
        entrant = Entrant(
            code_revision=code_revision(), missing_clips=missing, **facts, **sound_facts(experiment)
        )
        clips = track_clips(experiment, track)
        downbeats = [answer.downbeats for answer in answers[track]]
        beats = [answer.counted for answer in answers[track]]
        results.append(save_result(experiment.results, clips, entrant, {0: downbeats}, beats))
    return results
