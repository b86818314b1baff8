"""An entry's stored predictions, as result records."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench import __version__
from groovebench.base.errors import GroovebenchError
from groovebench.base.paths import PACKAGE
from groovebench.base.plugins import source_digest
from groovebench.board.clip_lists import CLIP_COLUMNS, TrackClips
from groovebench.board.records import Entrant, Result, save_result
from groovebench.models.checkpoint import load_tensors
from groovebench.models.randomness import has_own_randomness
from groovebench.pipeline.entries import BUILT_IN, Entry
from groovebench.pipeline.experiment import Experiment
from groovebench.pipeline.predict import stored_predictions
from groovebench.pipeline.train import searched_losses
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import SPLITS
from groovebench.tracks.contract import Track
from groovebench.tracks.params import load_params
from groovebench.training.loop import CHECKPOINT, SUMMARY


def code_revision() -> str:
    """The package's version, and its commit if it runs from a checkout."""
    if not (PACKAGE.parent / ".git").exists():
        return __version__

    def git(*words: str) -> str:
        command = ["git", "-C", str(PACKAGE), *words]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()

    edited = "-modified" if git("status", "--porcelain", ".") else ""
    return f"{__version__}+{git('rev-parse', '--short=10', 'HEAD')}{edited}"


def record_all(experiment: Experiment) -> None:
    for track in experiment.tracks:
        clips = track_clips(experiment, track)
        for entry, seeds in experiment.entered.items():
            record_entry(experiment, entry, seeds, clips)


def track_clips(experiment: Experiment, track: Track) -> TrackClips:
    """Describe a track from its plan, which needs no rendering."""
    infos = [clip.info() for clip in experiment.clips(track.part)]
    names = [*CLIP_COLUMNS[:-1], "content", "family"]
    table = pd.DataFrame([[getattr(info, name) for name in names] for info in infos], columns=names)
    table = table.assign(downbeats=[info.beats.downbeats for info in infos])
    if folds := experiment.material.folds():
        table = table.join(folds.table, on="performance")
    return TrackClips.from_manifest(track, table, track.version_for(experiment.settings))


def with_randomness(entry: Entry) -> Entry:
    return (
        entry if entry.is_tracker else replace(entry, own_randomness=has_own_randomness(entry.spec))
    )


def record_entry(
    experiment: Experiment,
    entry: Entry,
    seeds: list[Any],
    clips: TrackClips,
    unranked: str | None = None,
) -> Result:
    """Write the record of a network's `seeds`, or of a tracker, whose one seed is None."""
    by_seed, beats, seconds = {}, [], []
    for seed in seeds:
        table = stored_predictions(experiment, entry.name, seed, clips.track.part)
        if table is None or not clips.clips["clip"].isin(table.index).all():
            raise GroovebenchError(
                f"{experiment.scores(entry.name, seed)} lacks predictions. Evaluate {entry.name}."
            )
        by_seed[seed or 0] = table["downbeats"][clips.clips["clip"]]
        beats += list(table["beats"][clips.clips["clip"]])
        seconds.append(table["seconds"].sum())
    facts: dict[str, Any] = {"way": "tracker", "settings": {}}
    if not entry.is_tracker:
        facts = _training_facts(experiment, entry, seeds)
        unranked = unranked or _own_budget(experiment, entry)
    if entry.name not in BUILT_IN and ":" in entry.spec:
        facts["settings"]["source"] = source_digest(entry.spec)
    hours = clips.clips["duration"].sum() / 3600
    entrant = Entrant(
        model=entry.name,
        code_revision=code_revision(),
        outside_data=entry.outside_data,
        seeds=list(by_seed),
        cpu_seconds_per_audio_hour=round(float(np.mean(seconds) / hours), 3),
        unranked=unranked,
        **facts,
        **sound_facts(experiment),
    )
    return save_result(experiment.results, clips, entrant, by_seed, beats)


def sound_facts(experiment: Experiment) -> dict[str, Any]:
    fonts = {kit.font for split in SPLITS for kit in experiment.material.kits(split)}
    different = sorted(Path(font.entry.file).name for font in fonts if font.sounds_different)
    return {"synthesiser": synthesiser(), "other_sounds": different}


def _training_facts(experiment: Experiment, entry: Entry, seeds: list[int]) -> dict[str, Any]:
    """Steps and seconds are those of one run: one fold of one seed."""
    numbers = [run for seed in seeds for run in experiment.settings.runs_of(seed)]
    runs = [json.loads((experiment.model(entry.name, n) / SUMMARY).read_text()) for n in numbers]
    tuned = [load_tensors(experiment.scores(entry.name, n) / CHECKPOINT)[1] for n in numbers]
    rate = {"learning_rate": runs[0]["history"][0]["learning_rate"]}
    searched = searched_losses(experiment, entry)
    return {
        "way": "architecture",
        "parameters": runs[0]["parameters"],
        "trained_scales": entry.trained_scales,
        "own_randomness": with_randomness(entry).own_randomness,
        "training_steps": round(float(np.mean([run["steps"] for run in runs]))),
        "training_seconds": round(float(np.mean([run["seconds"] for run in runs])), 1),
        "device": runs[0]["device"],
        "settings": {
            "network": tuned[0]["config"],
            "training": experiment.settings.training_of(entry.name).model_dump() | rate,
            "decoder_by_seed": [header["decoder"] for header in tuned],
        }
        | ({"loss_by_learning_rate": searched} if searched else {}),
    }


def _own_budget(experiment: Experiment, entry: Entry) -> str | None:
    """A ranked network may have its own learning rate, and fewer epochs where some of ours do."""
    own, common = experiment.settings, load_params().section(experiment.name)
    if experiment.trainer.version_for(own) != experiment.trainer.version:
        return None  # it is listed with its version
    free: dict[str, Any] = {"training": {"epochs", "learning_rate"}} | dict.fromkeys(
        ("models", "seeds", "once", "trackers", "epochs_for", "learning_rate_for"), True
    )
    if not experiment.trainer.has_divisions:
        free["vary_timbre_for"] = True
    most = max(common.training.epochs, common.training_of(entry.name).epochs)
    allowed = range(1 if common.epochs_for else most, most + 1)
    same = own.model_dump(exclude=free) == common.model_dump(exclude=free)
    return None if same and own.training_of(entry.name).epochs in allowed else "own settings"
