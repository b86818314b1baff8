"""Running a finished tracker. It needs no stored features: its audio is rendered as it goes."""

from collections.abc import Sequence
from functools import partial
from operator import call
from pathlib import Path

import pandas as pd

from groovebench.dataset.clips import Clip, synthesiser_of
from groovebench.evaluation.tracker_predictions import clip_timeout_s, track_clips
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.keys import tracker_key
from groovebench.progress import say
from groovebench.store.resumable_table import Task, resumable_table
from groovebench.system.workers import Workers

_CLIPS_IN_A_TASK = 48
_MOST_TASKS = 150
_FIRST_CLIPS = 4
_RULES = "groovebench.baselines.rules:"  # watching these for a hang would cost more than they do


def tracker_splits(experiment: Experiment) -> list[str]:
    return [*experiment.trainer.trackers_also_hear, *experiment.test_splits]


def run_tracker(experiment: Experiment, entry: Entry) -> None:
    say(f"Running {entry.name}")
    for split in tracker_splits(experiment):
        clips = experiment.clips(split)
        path = experiment.scores(entry) / f"{split}.parquet"
        metres = experiment.splits[split].metres
        predict_with_tracker(entry.spec, clips, metres, path, experiment.workers)


def predict_with_tracker(
    spec: str, clips: Sequence[Clip], metres: tuple[int, ...], path: Path, workers: Workers
) -> pd.DataFrame:
    """Return `clip, downbeats, beats, seconds`. It gets the audio, and `metres` if it asks."""
    size = max(_CLIPS_IN_A_TASK, len(clips) // _MOST_TASKS)
    return resumable_table(path, _tasks(spec, clips, metres, size), workers)


def first_answers(
    spec: str, clips: Sequence[Clip], metres: tuple[int, ...], workers: Workers
) -> object:
    """What a tracker says of the first few clips, by which a change to it shows."""
    tasks = [(task.compute,) for task in _tasks(spec, clips[:_FIRST_CLIPS], metres, 1)]
    table = pd.concat(workers.run(call, tasks)).sort_values("clip")
    return [times.tolist() for times in (*table["downbeats"], *table["beats"])]


def _tasks(spec: str, clips: Sequence[Clip], metres: tuple[int, ...], size: int) -> list[Task]:
    played_by = synthesiser_of(clips)
    key = tracker_key(spec, metres, clips).plus({"FluidSynth": played_by})
    timeout_s = None if spec.startswith(_RULES) else clip_timeout_s()
    tasks = []
    for first in range(0, len(clips), size):
        some = clips[first : first + size]
        content = [(info.clip, info.content) for info in (clip.info() for clip in some)]
        compute = partial(track_clips, spec, some, metres, played_by, timeout_s)
        tasks.append(Task(key.plus({"its clips": content}), compute))
    return tasks
