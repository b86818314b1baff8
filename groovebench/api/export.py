"""Exported audio for trackers in other languages, and the folder of predictions that comes back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import soundfile
from pydantic import Field, NonNegativeFloat

from groovebench.board.new_records import (
    code_revision,
    own_settings,
    recipe_facts,
    sound_facts,
    track_clips,
)
from groovebench.board.records import Entrant, Result, save_result
from groovebench.dataset.clips import Clip
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.evaluation.annotation_scores import index_folder, read_estimates
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment, fold_clips
from groovebench.io.audio import write_audio
from groovebench.io.files import claim, require_space, write_text
from groovebench.io.schema import Schema, read_yaml, validate
from groovebench.io.tables import write_csv
from groovebench.progress import progress, say
from groovebench.units import SAMPLE_RATE, sample_count

_CLIPS_IN_A_TASK = 100
_NAMING = 1  # part of every exported name, so it never changes
_FOLDS, _TRAINING = "folds.csv", "training.yaml"


class Training(Schema):
    """What a fold's folder of predictions may say of its training."""

    seconds: NonNegativeFloat
    device: str = Field(min_length=1, max_length=100)


def public_name(clip: Clip) -> str:
    """A name that tells nothing of the clip's tempo, groove or siblings."""
    return digest(_NAMING, clip.info().content)[:16]


def export_audio(experiment: Experiment, folder: Path, extension: str) -> int:
    """Write the test clips of the experiment's tracks, without labels. Return their number."""
    clips = [clip for part in experiment.test_splits for clip in experiment.clips(part)]
    _export(experiment, folder, {f"{public_name(clip)}.{extension}": clip for clip in clips})
    return len(clips)


def export_fold(
    experiment: Experiment, folder: Path, extension: str, fold: int, max_scale: int
) -> int:
    """Write `fold-N/train` and `validation` with labels, `fold-N/test` without, and `folds.csv`."""
    by_fold = _tested_by_fold(experiment)
    if fold not in by_fold:
        raise GroovebenchError(f"There is no fold {fold}. Give --fold from 0 to {max(by_fold)}.")
    files = {f"test/{name}.{extension}": clip for name, clip in by_fold[fold].items()}
    labels = {}
    for part in LEARNING_SPLITS:
        for clip in fold_clips(experiment, part, fold, max_scale):
            info = clip.info()
            files[f"{part}/{info.clip}.{extension}"] = clip
            labels[f"{part}/{info.clip}.beats"] = info.beats.as_text()
    own = _fold_folder(folder, fold)
    there = {path for part in LEARNING_SPLITS for path in own.glob(f"{part}/[!.]*.beats")}
    if others := there - {own / name for name in labels}:
        raise GroovebenchError(
            f"{min(others)} is not among the clips that this fold may learn from. It may be of an "
            "export with other options. Choose another folder."
        )
    with claim(folder, [_FOLDS, own.name]):
        _export(experiment, own, files)
        for name, text in labels.items():
            if not (own / name).is_file() or (own / name).read_bytes() != text.encode():
                write_text(own / name, text)
        rows = [(name, number) for number, names in by_fold.items() for name in sorted(names)]
        write_csv(folder / _FOLDS, pd.DataFrame(rows, columns=["name", "fold"]))
    return len(files)


def _fold_folder(folder: Path, fold: int) -> Path:
    return folder / f"fold-{fold}"


def _tested_by_fold(experiment: Experiment) -> dict[int, dict[str, Clip]]:
    """Each fold's test clips by their public names."""
    return {
        fold: {
            public_name(clip): clip
            for part in experiment.test_splits
            for clip in fold_clips(experiment, part, fold)
        }
        for fold in range(experiment.settings.folds)
    }


def _export(experiment: Experiment, folder: Path, files: Mapping[str, Clip]) -> None:
    with claim(folder, []):
        planned = ((clip, folder.resolve() / name) for name, clip in files.items())
        missing = [(clip, path) for clip, path in planned if not _has_all_samples(path, clip)]
        seconds = sum(clip.info().duration for clip, _ in missing)
        require_space(folder, round(2 * SAMPLE_RATE * seconds))
        tasks = [
            (missing[i : i + _CLIPS_IN_A_TASK],) for i in range(0, len(missing), _CLIPS_IN_A_TASK)
        ]
        with progress("Exporting", len(missing), "clip") as bar:
            for count in experiment.workers.run(_write_clips, tasks):
                bar.update(count)


def _has_all_samples(path: Path, clip: Clip) -> bool:
    """A cut FLAC file still claims its whole length, so the last sample is read."""
    try:
        return len(soundfile.read(path, start=sample_count(clip.info().duration) - 1)[0]) == 1
    except soundfile.SoundFileError:
        return False


def _write_clips(clips: Sequence[tuple[Clip, Path]]) -> int:
    for clip, path in clips:
        write_audio(path, clip.audio())
    return len(clips)


def record_predictions(experiment: Experiment, folder: Path, **facts: Any) -> list[Result]:
    """Score a folder with one annotation file for each exported clip. A missing one scores 0."""
    return _record(experiment, folder, index_folder(folder), way="predictions", **facts)


def record_fold_predictions(
    experiment: Experiment, folder: Path, max_scale: int, unranked: str | None, **facts: Any
) -> list[Result]:
    """Score a folder whose `fold-N` holds what the model trained on that fold predicted."""
    by_fold, files, trainings = _tested_by_fold(experiment), {}, []
    if not any(_fold_folder(folder, fold).is_dir() for fold in by_fold):
        raise GroovebenchError(
            f"{folder} has no folder fold-0. With --recipe, put the predictions for the test clips "
            "of `groovebench export --fold N` into fold-N."
        )
    fold_of = {name: fold for fold, names in by_fold.items() for name in names}
    for fold in by_fold:
        for name, path in index_folder(own := _fold_folder(folder, fold)).items():
            if fold_of.get(name, fold) != fold:
                raise GroovebenchError(
                    f"{path} is a clip of fold {fold_of[name]}, whose groove the model of fold "
                    f"{fold} may have heard. Let each model predict its own fold alone."
                )
            files[name] = path
        if (path := own / _TRAINING).exists():
            trainings.append(validate(Training, read_yaml(path), path).model_dump())
    facts |= recipe_facts(experiment, max_scale, trainings)
    unranked = unranked or own_settings(experiment)
    return _record(experiment, folder, files, way="recipe predictions", unranked=unranked, **facts)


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
        downbeats, beats = (
            [a.downbeats for a in answers[track]],
            [a.counted for a in answers[track]],
        )
        results.append(save_result(experiment.results, clips, entrant, {0: downbeats}, beats))
    return results
