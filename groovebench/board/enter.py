"""An entry's stored predictions, as result records."""

import json
import subprocess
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
from groovebench.pipeline.entries import BUILT_IN, Entry
from groovebench.pipeline.experiment import Experiment
from groovebench.pipeline.predict import stored_predictions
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
        clips = track_clips(track, experiment.clips(track.part))
        for name, seeds in experiment.settings.entered.items():
            record_entry(experiment, experiment.entry(name), seeds, clips)


def track_clips(track: Track, clips: Any) -> TrackClips:
    """Describe a track from its plan, which needs no rendering."""
    infos = [clip.info() for clip in clips]
    names = [*CLIP_COLUMNS[:-1], "content"]
    table = pd.DataFrame([[getattr(info, name) for name in names] for info in infos], columns=names)
    return TrackClips.from_manifest(
        track, table.assign(downbeats=[info.beats.downbeats for info in infos])
    )


def record_entry(
    experiment: Experiment,
    entry: Entry,
    seeds: list[Any],
    clips: TrackClips,
    unranked: str | None = None,
) -> Result:
    """Write the record of a network's `seeds`, or of a tracker, whose one seed is None."""
    by_seed, seconds = {}, []
    for seed in seeds:
        table = stored_predictions(experiment, entry.name, seed, clips.track.part)
        if table is None or not clips.clips["clip"].isin(table.index).all():
            raise GroovebenchError(
                f"{experiment.scores(entry.name, seed)} lacks predictions. Evaluate {entry.name}."
            )
        by_seed[seed or 0] = table["downbeats"][clips.clips["clip"]]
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
    return save_result(experiment.results, clips, entrant, by_seed)


def sound_facts(experiment: Experiment) -> dict[str, Any]:
    fonts = {kit.font for split in SPLITS for kit in experiment.material.kits(split)}
    different = sorted(Path(font.entry.file).name for font in fonts if font.sounds_different)
    return {"synthesiser": synthesiser(), "other_sounds": different}


def _training_facts(experiment: Experiment, entry: Entry, seeds: list[int]) -> dict[str, Any]:
    runs = [json.loads((experiment.model(entry.name, s) / SUMMARY).read_text()) for s in seeds]
    tuned = [load_tensors(experiment.scores(entry.name, s) / CHECKPOINT)[1] for s in seeds]
    return {
        "way": "architecture",
        "parameters": runs[0]["parameters"],
        "trained_scales": 2 * entry.reach + 1,
        "training_steps": round(float(np.mean([run["steps"] for run in runs]))),
        "training_seconds": round(float(np.mean([run["seconds"] for run in runs])), 1),
        "device": runs[0]["device"],
        "settings": {
            "network": tuned[0]["config"],
            "training": experiment.settings.training_of(entry.name).model_dump(),
            "decoder_by_seed": [header["decoder"] for header in tuned],
        },
    }


def _own_budget(experiment: Experiment, entry: Entry) -> str | None:
    """A ranked network may have its own learning rate and fewer epochs, and nothing else."""
    common = load_params().section(experiment.name)
    free: dict[str, Any] = {"training": {"epochs", "learning_rate"}} | dict.fromkeys(
        ("models", "seeds", "once", "trackers", "epochs_for", "learning_rate_for"), True
    )
    allowed = max(common.training.epochs, common.training_of(entry.name).epochs)
    same = experiment.settings.model_dump(exclude=free) == common.model_dump(exclude=free)
    return (
        None
        if same and experiment.settings.training_of(entry.name).epochs <= allowed
        else "own settings"
    )
