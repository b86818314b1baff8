"""The last stage of an experiment: records, tables and plots."""

from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.base.files import write_json
from groovebench.base.tables import write_csv
from groovebench.dataset.store import Dataset
from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.experiments.entries import find_entry
from groovebench.experiments.experiment import Experiment
from groovebench.experiments.failures import write_failures
from groovebench.experiments.plans import clips_of
from groovebench.experiments.scores import clip_scores, record_entry, track_clips
from groovebench.models.checkpoint import load_checkpoint
from groovebench.models.inference import recording_logits
from groovebench.models.tempo_conv import TempoInvariantConv1d
from groovebench.report import model_plots, music_plots, tables, tempo_plots
from groovebench.training.loop import CHECKPOINT


def _runs(experiment: Experiment) -> dict[str, list[Any]]:
    settings = experiment.settings
    return {**settings.runs, **{tracker: [None] for tracker in settings.trackers}}


def write_report(experiment: Experiment) -> str:
    """Write everything below the results folder, and return the summary as text."""
    for track in experiment.tracks:
        clips = track_clips(track, clips_of(experiment, track.part))
        for name, seeds in _runs(experiment).items():
            record_entry(experiment, find_entry(name, experiment.name), seeds, clips)
    if experiment.name == "unseen":
        write_failures(experiment, experiment.results / "failures")
    return tables.as_text(write_figures(experiment, experiment.results / experiment.name)[0])


def write_figures(experiment: Experiment, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Write the tables and plots. Return the summary and the test clips' scores."""
    scores = clip_scores(experiment, _runs(experiment))
    summary, test = tables.summarise(scores, ["split"]), scores[scores["split"] == "test"]
    write_csv(folder / "summary.csv", summary)
    write_csv(folder / "by_seed.csv", tables.by_seed(scores))
    metrics = {
        model: dict(zip(rows["split"], rows["f1"].round(4), strict=True))
        for model, rows in summary.groupby("model", sort=False)
    }
    write_json(folder / "metrics.json", metrics)
    if experiment.is_music:
        write_csv(folder / "paired.csv", tables.paired(scores))
        music_plots.plot_splits(folder / "f1.png", summary)
        _by_genre_and_tempo(test, folder)
    else:
        _by_scale_and_tempo(test, Dataset(experiment.data("train")).manifest, folder)
    if experiment.name == "paper":
        _plot_model(experiment, folder)
    return summary, test


def _by_genre_and_tempo(test: pd.DataFrame, folder: Path) -> None:
    by_genre = tables.summarise(test.rename(columns={"style": "genre"}), ["genre"])
    # The few very slow and very fast recordings join the outer bins.
    binned = test.assign(bpm=tables.tempo_bins(test["bpm"].clip(60, 190), 3))
    by_tempo = tables.summarise(binned, ["bpm"])
    write_csv(folder / "by_genre.csv", by_genre)
    write_csv(folder / "by_tempo.csv", by_tempo)
    music_plots.plot_breakdown(folder / "breakdown.png", by_genre, by_tempo)


def _by_scale_and_tempo(test: pd.DataFrame, trained: pd.DataFrame, folder: Path) -> None:
    by_scale = tables.summarise(test, ["scale"])
    write_csv(folder / "by_scale.csv", by_scale)
    tempo_plots.plot_by_scale(folder / "f1_by_scale.png", by_scale)
    original_bpm = trained["bpm"][trained["scale"] == 0]
    tempo_plots.plot_by_tempo(folder / "f1_by_tempo.png", test, original_bpm)


def _plot_model(experiment: Experiment, folder: Path) -> None:
    """Picture `inv`, or the first model if it was not trained, on a clip at the fastest scale."""
    runs = experiment.settings.runs
    model = "inv" if "inv" in runs else next(iter(runs))
    checkpoint = experiment.scores(model, runs[model][0]) / CHECKPOINT
    network, info = load_checkpoint(checkpoint, find_entry(model, experiment.name).spec)
    layers = [layer for layer in network.modules() if isinstance(layer, TempoInvariantConv1d)]
    model_plots.plot_scaling_tensor(folder / "scaling_tensor.png")
    model_plots.plot_patterns(
        folder / "patterns.png", layers[0].weight.detach().numpy() if layers else None
    )
    test = Dataset(experiment.data("test"))
    row = test.manifest.loc[test.manifest["scale"].idxmax()]
    features = test.features(row)
    logits = recording_logits(network, features)
    found = Evidence(logits).decode(DecoderSettings(**info.decoder)).downbeats
    title = f"{model} on a test kit at {row['bpm']:.0f} BPM (scale {row['scale']:+d})"
    model_plots.plot_clip(folder / "clip.png", features, logits, found, row["downbeats"], title)
