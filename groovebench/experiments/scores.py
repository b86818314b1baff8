"""An entry's stored predictions, as scores and as result records."""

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
from groovebench.dataset.store import Dataset
from groovebench.evaluation.metrics import f1
from groovebench.evaluation.records import Entrant, Result, save_result
from groovebench.evaluation.tracks import CLIP_COLUMNS, Track, TrackClips
from groovebench.experiments.data import stored_predictions
from groovebench.experiments.entries import BUILT_IN, Entry
from groovebench.experiments.experiment import Experiment
from groovebench.experiments.networks import budget_of
from groovebench.experiments.settings import load_params
from groovebench.models.checkpoint import load_tensors
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import SPLITS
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


def clip_scores(experiment: Experiment, runs: dict[str, list[Any]]) -> pd.DataFrame:
    """Return the table that `report.tables` summarises, for {model: seeds}."""
    tables = []
    for part in experiment.parts:
        manifest = Dataset(experiment.data(part)).manifest.set_index("clip", drop=False)
        for model, seeds in runs.items():
            found = {seed: stored_predictions(experiment, model, seed, part) for seed in seeds}
            predictions = {seed: table for seed, table in found.items() if table is not None}
            if not predictions:
                continue
            first = next(iter(predictions.values()))
            clips = manifest.loc[first.index]
            trims = (clips["kit"] == "recording") * experiment.trim_s
            table = clips[[*CLIP_COLUMNS[:-1], "split"]].assign(model=model)
            for suffix in ("", "_paper_sigma"):
                if (column := f"downbeats{suffix}") in first:
                    by_seed = {
                        seed: list(map(f1, clips["downbeats"], predicted[column], trims))
                        for seed, predicted in predictions.items()
                    }
                    table[f"f1{suffix}"] = np.mean(list(by_seed.values()), axis=0)
                    if not suffix:
                        table = table.assign(
                            **{f"seed_{s}": own for s, own in by_seed.items() if s is not None}
                        )
            tables.append(table.assign(split=part) if part == "drift" else table)
    scores = pd.concat(tables, ignore_index=True)
    order = scores["model"].map(list(runs).index)
    return scores.iloc[np.argsort(order.to_numpy(), kind="stable")].reset_index(drop=True)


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
    fonts = {kit.font for split in SPLITS for kit in experiment.kits(split)}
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
            "training": budget_of(experiment, entry).model_dump(),
            "decoder_by_seed": [header["decoder"] for header in tuned],
        },
    }


def _own_budget(experiment: Experiment, entry: Entry) -> str | None:
    """A ranked network may have its own learning rate and fewer epochs, and nothing else."""
    common = getattr(load_params(), experiment.name)
    free: dict[str, Any] = {"training": {"epochs", "learning_rate"}} | dict.fromkeys(
        ("models", "seeds", "once", "trackers", "epochs_for", "learning_rate_for"), True
    )
    allowed = max(common.training.epochs, common.training_of(entry.name).epochs)
    same = experiment.settings.model_dump(exclude=free) == common.model_dump(exclude=free)
    return None if same and budget_of(experiment, entry).epochs <= allowed else "own settings"
