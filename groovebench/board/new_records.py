"""An entry's stored predictions, as result records."""

import json
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench import __version__
from groovebench.board.clip_lists import CLIP_COLUMNS, TrackClips
from groovebench.board.divisions import broken_rule
from groovebench.board.fairness import fairness_checks
from groovebench.board.records import Entrant, Result, save_result
from groovebench.code.loading import UserSpec, code_of_spec, is_live
from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import Entry
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment
from groovebench.experiment.scores import stored_predictions
from groovebench.experiment.train import searched_losses
from groovebench.networks.tensor_file import read_header
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import SPLITS
from groovebench.system.paths import PACKAGE
from groovebench.tracks.contract import Track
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


def record_entries(
    experiment: Experiment,
    entries: Sequence[Entry],
    unranked: str | None = None,
    *,
    with_weights: bool = False,
) -> list[Result]:
    """Write each entry's record on each of the experiment's tracks.

    `with_weights` keeps a network's first run beside its record on the track that trained it.
    """
    clip_lists = [track_clips(experiment, track) for track in experiment.tracks]
    results = []
    for entry in entries:
        facts = {"way": "tracker"} if entry.is_tracker else _training_facts(experiment, entry)
        for clips in clip_lists:
            tables = {seed: _predictions(experiment, entry, seed, clips) for seed in entry.seeds}
            reason = unranked or _why_unranked(experiment, entry, clips.track)
            weights = None
            if with_weights and not entry.is_tracker and clips.track is experiment.trainer:
                weights = experiment.scores(entry, experiment.runs(entry)[0]) / CHECKPOINT
            results.append(
                record_tables(experiment, entry, clips, tables, weights, unranked=reason, **facts)
            )
    return results


def _predictions(
    experiment: Experiment, entry: Entry, seed: int, clips: TrackClips
) -> pd.DataFrame:
    table = stored_predictions(experiment, entry, seed, clips.track.test_split)
    if table is None or not clips.clips["clip"].isin(table.index).all():
        folder = experiment.scores(entry, experiment.runs(entry, seed)[0])
        raise GroovebenchError(f"{folder} lacks predictions. Run the stage `evaluate` first.")
    return table


def _why_unranked(experiment: Experiment, entry: Entry, track: Track) -> str | None:
    if entry.heard_test_clips and not track.is_recorded:
        return "has heard these grooves or kits"
    if entry.is_tracker:
        return None
    return broken_rule(experiment.trainer, experiment.settings, entry.name)


def track_clips(experiment: Experiment, track: Track) -> TrackClips:
    """Describe a track from its plan, which needs no rendering."""
    infos = [clip.info() for clip in experiment.clips(track.test_split)]
    names = [*CLIP_COLUMNS[:-1], "content", "family"]
    table = pd.DataFrame([[getattr(info, name) for name in names] for info in infos], columns=names)
    table = table.assign(downbeats=[info.beats.downbeats for info in infos])
    table = table.assign(beats=[info.beats.times for info in infos])
    if folds := experiment.material.folds():
        table = table.join(folds.table, on="performance")
    return TrackClips.from_manifest(track, table, track.version)


def record_tables(
    experiment: Experiment,
    entry: Entry,
    clips: TrackClips,
    tables: Mapping[int, pd.DataFrame],
    weights: Path | None = None,
    **facts: Any,
) -> Result:
    """`tables` has each seed's `downbeats, beats, seconds` by clip, and `device` unless a CPU."""
    ordered = {seed: table.loc[clips.clips["clip"]] for seed, table in tables.items()}
    joined = pd.concat(ordered.values())
    hours = clips.clips["duration"].sum() / 3600
    if isinstance(entry.spec, UserSpec) and not is_live(entry.spec):
        facts["settings"] = facts.get("settings", {}) | {"source": code_of_spec(entry.spec).digest}
    entrant = Entrant(
        model=entry.name,
        outside_data=entry.outside_data,
        code_revision=code_revision(),
        seeds=list(tables),
        cpu_seconds_per_audio_hour=round(float(joined["seconds"].sum() / len(tables) / hours), 3),
        cost_device=_devices(joined.get("device", ["cpu"])),
        **facts,
        **sound_facts(experiment),
    )
    by_seed = {seed: table["downbeats"] for seed, table in ordered.items()}
    return save_result(experiment.results, clips, entrant, by_seed, list(joined["beats"]), weights)


def recipe_facts(
    experiment: Experiment, max_scale: int, trainings: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """The tempi that a recipe was given, and the time of those `trainings` that are known."""
    infos = (clip.info() for split in LEARNING_SPLITS for clip in experiment.clips(split))
    tempi = [info.bpm for info in infos if abs(info.scale) <= max_scale]
    given = {"trained_scales": 2 * max_scale + 1, "lowest_bpm": min(tempi)}
    return given | {"highest_bpm": max(tempi)} | (_training_time(trainings) if trainings else {})


def _training_time(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    seconds = round(float(np.mean([run["seconds"] for run in runs])), 1)
    return {"training_seconds": seconds, "device": _devices(run["device"] for run in runs)}


def _devices(names: Iterable[str]) -> str:
    """A run that was stopped may have gone on elsewhere."""
    return " and ".join(sorted(set(names)))


def sound_facts(experiment: Experiment) -> dict[str, Any]:
    fonts = {kit.font for split in SPLITS for kit in experiment.material.kits(split)}
    different = sorted(Path(font.entry.file).name for font in fonts if font.sounds_different)
    return {"synthesiser": synthesiser(), "other_sounds": different}


def _training_facts(experiment: Experiment, entry: Entry) -> dict[str, Any]:
    """Steps and seconds are those of one run: one fold of one seed."""
    numbers = experiment.runs(entry)
    runs = [json.loads((experiment.model(entry, n) / SUMMARY).read_text()) for n in numbers]
    tuned = [read_header(experiment.scores(entry, n) / CHECKPOINT) for n in numbers]
    training = experiment.settings.training_of(entry.name).model_dump()
    settings = {
        "network": tuned[0]["config"],
        "training": training | {"learning_rate": runs[0]["history"][0]["learning_rate"]},
        "decoder_by_seed": [header["decoder"] for header in tuned],
    }
    if searched := searched_losses(experiment, entry):
        settings["loss_by_run_and_learning_rate"] = searched
    return {
        "way": "architecture",
        "parameters": runs[0]["parameters"],
        "trained_scales": entry.trained_scales,
        **fairness_checks(entry.spec),
        "training_steps": round(float(np.mean([run["steps"] for run in runs]))),
        **_training_time(runs),
        "settings": settings,
    }
