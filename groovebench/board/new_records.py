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
from groovebench.board.fairness import fairness_checks
from groovebench.board.records import Entrant, Result, save_result
from groovebench.code.loading import source_digest
from groovebench.digests import digest
from groovebench.errors import GroovebenchError
from groovebench.experiment.entries import BUILT_IN, Entry
from groovebench.experiment.evaluate import stored_predictions
from groovebench.experiment.experiment import LEARNING_SPLITS, Experiment
from groovebench.experiment.train import searched_losses
from groovebench.networks.catalogue import identity_of
from groovebench.networks.checkpoint import load_tensors
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import SPLITS
from groovebench.system.paths import PACKAGE
from groovebench.tracks.contract import Track
from groovebench.tracks.params import load_params
from groovebench.training.loop import CHECKPOINT, SUMMARY

_AIDS: dict[str, dict[str, bool]] = {}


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
    infos = [clip.info() for clip in experiment.clips(track.test_split)]
    names = [*CLIP_COLUMNS[:-1], "content", "family"]
    table = pd.DataFrame([[getattr(info, name) for name in names] for info in infos], columns=names)
    table = table.assign(downbeats=[info.beats.downbeats for info in infos])
    table = table.assign(beats=[info.beats.times for info in infos])
    if folds := experiment.material.folds():
        table = table.join(folds.table, on="performance")
    return TrackClips.from_manifest(track, table, track.version_for(experiment.settings))


def aids_of(entry: Entry) -> dict[str, bool]:
    """What `board.fairness` finds in a network, looked for once while its code stays the same."""
    key = digest(identity_of(entry.spec))
    if key not in _AIDS:
        _AIDS[key] = fairness_checks(entry.spec)
    return _AIDS[key]


def record_entry(
    experiment: Experiment,
    entry: Entry,
    seeds: list[Any],
    clips: TrackClips,
    unranked: str | None = None,
) -> Result:
    """Write the record of a network's `seeds`, or of a tracker, whose one seed is None."""
    tables = {}
    for seed in seeds:
        table = stored_predictions(experiment, entry.name, seed, clips.track.test_split)
        if table is None or not clips.clips["clip"].isin(table.index).all():
            raise GroovebenchError(
                f"{experiment.scores(entry.name, seed)} lacks predictions. Evaluate {entry.name}."
            )
        tables[seed or 0] = table
    facts: dict[str, Any] = {"way": "tracker", "settings": {}}
    if not entry.is_tracker:
        facts = _training_facts(experiment, entry, seeds)
        unranked = unranked or own_settings(experiment, entry.name)
    if entry.heard_test_clips and not clips.track.is_recorded:
        unranked = unranked or "has heard these grooves or kits"
    if entry.name not in BUILT_IN and ":" in entry.spec:
        facts["settings"]["source"] = source_digest(entry.spec)
    facts |= {"model": entry.name, "outside_data": entry.outside_data, "unranked": unranked}
    return record_tables(experiment, clips, tables, **facts)


def record_tables(
    experiment: Experiment, clips: TrackClips, tables: Mapping[int, pd.DataFrame], **facts: Any
) -> Result:
    """`tables` has each seed's `downbeats, beats, seconds` by clip, and `device` unless a CPU."""
    ordered = {seed: table.loc[clips.clips["clip"]] for seed, table in tables.items()}
    joined, hours = pd.concat(ordered.values()), clips.clips["duration"].sum() / 3600
    entrant = Entrant(
        code_revision=code_revision(),
        seeds=list(tables),
        cpu_seconds_per_audio_hour=round(float(joined["seconds"].sum() / len(tables) / hours), 3),
        cost_device=_devices(joined.get("device", ["cpu"])),
        **facts,
        **sound_facts(experiment),
    )
    by_seed = {seed: table["downbeats"] for seed, table in ordered.items()}
    return save_result(experiment.results, clips, entrant, by_seed, list(joined["beats"]))


def recipe_facts(
    experiment: Experiment, max_scale: int, trainings: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """The tempi that a recipe was given, and the time of those `trainings` that are known."""
    infos = (clip.info() for part in LEARNING_SPLITS for clip in experiment.clips(part))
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
        **aids_of(entry),
        "training_steps": round(float(np.mean([run["steps"] for run in runs]))),
        **_training_time(runs),
        "settings": {
            "network": tuned[0]["config"],
            "training": experiment.settings.training_of(entry.name).model_dump() | rate,
            "decoder_by_seed": [header["decoder"] for header in tuned],
        }
        | ({"loss_by_learning_rate": searched} if searched else {}),
    }


def own_settings(experiment: Experiment, network: str | None = None) -> str | None:
    """Why these settings cannot be ranked, if so.

    A network may have its own learning rate, and fewer epochs where some of ours do. A recipe,
    which is no `network`, is bound only by the settings that make its clips.
    """
    own, common = experiment.settings, load_params().section(experiment.name)
    if experiment.trainer.version_for(own) != experiment.trainer.version:
        return None  # it is listed with its version
    free: dict[str, Any] = {"training": {"epochs", "learning_rate"}} | dict.fromkeys(
        ("models", "seeds", "once", "trackers", "epochs_for", "learning_rate_for"), True
    )
    if network is None:
        free |= dict.fromkeys(("training", "learning_rates", "decoding"), True)
    if network is None or not experiment.trainer.has_divisions:
        free["vary_timbre_for"] = True
    same = own.model_dump(exclude=free) == common.model_dump(exclude=free)
    if network is not None:
        most = max(common.training.epochs, common.training_of(network).epochs)
        same &= own.training_of(network).epochs in range(1 if common.epochs_for else most, most + 1)
    return None if same else "own settings"
