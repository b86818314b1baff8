"""The tables and plots of one experiment, from its stored predictions."""

import json
from typing import NamedTuple

import pandas as pd

from groovebench.dataset.reader import Dataset
from groovebench.decoding.registry import find_decoder
from groovebench.evaluation import summaries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.scores import clip_scores
from groovebench.io.tables import csv_text
from groovebench.layers.tempo_conv import TempoInvariantConv1d
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import recording_logits
from groovebench.report import network_plots, score_plots
from groovebench.tracks.contract import TrainingTrack
from groovebench.training.loop import CHECKPOINT

Files = dict[str, bytes]  # by name


class Figures(NamedTuple):
    summary: pd.DataFrame
    test_scores: pd.DataFrame
    files: Files


def figure_names(track: TrainingTrack) -> list[str]:
    extra = [name for figure in track.figures for name in _FIGURES[figure][1]]
    return ["summary.csv", "by_seed.csv", "metrics.json", *extra]


def make_figures(experiment: Experiment) -> Figures:
    """The summary, and the figures that the track asks for."""
    scores = clip_scores(experiment)
    summary = summaries.summarise(scores, "split")
    metrics = _metrics(summary, _on_test(scores))
    files = {
        "summary.csv": csv_text(summary).encode(),
        "by_seed.csv": csv_text(summaries.by_seed(scores)).encode(),
        "metrics.json": (json.dumps(metrics, indent=2, allow_nan=False) + "\n").encode(),
    }
    for name in experiment.trainer.figures:
        files |= _FIGURES[name][0](experiment, scores)
    return Figures(summary, _on_test(scores), files)


def _metrics(summary: pd.DataFrame, test: pd.DataFrame) -> dict[str, dict[str, float]]:
    """F1 on each split, and where the test clips have several scales, how it varies over them."""
    metrics = {}
    for model, rows in summary.groupby("model", sort=False):
        values = dict(zip(rows["split"], rows["f1"], strict=True))
        by_scale = test[test["model"] == model].groupby("scale")["f1"].mean()
        if len(by_scale) > 1:
            values["worst_scale_f1"] = by_scale.min()
        if (gap := summaries.tempo_gap(by_scale)) is not None:
            values["tempo_gap"] = gap
        metrics[model] = {name: round(float(value), 4) for name, value in values.items()}
    return metrics


def _on_test(scores: pd.DataFrame) -> pd.DataFrame:
    return scores[scores["split"] == "test"]


def _paired(experiment: Experiment, scores: pd.DataFrame) -> Files:
    return {"paired.csv": csv_text(summaries.by_pair(scores)).encode()}


def _by_genre(experiment: Experiment, scores: pd.DataFrame) -> Files:
    test = _on_test(scores)
    by_genre = summaries.summarise(test.rename(columns={"style": "genre"}), "genre")
    # The few very slow and very fast recordings join the outer bins.
    binned = test.assign(bpm=summaries.tempo_bins(test["bpm"].clip(60, 190), 3))
    by_tempo = summaries.summarise(binned, "bpm")
    return {
        "f1.png": score_plots.plot_by_split(summaries.summarise(scores, "split")),
        "by_genre.csv": csv_text(by_genre).encode(),
        "by_tempo.csv": csv_text(by_tempo).encode(),
        "breakdown.png": score_plots.plot_by_genre_and_tempo(by_genre, by_tempo),
    }


def _by_scale(experiment: Experiment, scores: pd.DataFrame) -> Files:
    test = _on_test(scores)
    by_scale = summaries.summarise(test, "scale")
    trained = Dataset(experiment.data("train")).manifest
    original_bpm = trained["bpm"][trained["scale"] == 0]
    if training_bpm := experiment.trainer.training_bpm:  # each scale is one tempo
        plot = score_plots.plot_by_bpm(summaries.summarise(test, "bpm"), training_bpm)
    else:
        plot = score_plots.plot_by_scale(by_scale)
    return {
        "by_scale.csv": csv_text(by_scale).encode(),
        "f1_by_scale.png": plot,
        "f1_by_tempo.png": score_plots.plot_over_training_tempi(test, original_bpm),
    }


def _by_bpm(experiment: Experiment, scores: pd.DataFrame) -> Files:
    by_bpm = summaries.summarise(_on_test(scores), "bpm")
    return {
        "by_bpm.csv": csv_text(by_bpm).encode(),
        "f1_by_bpm.png": score_plots.plot_by_bpm(by_bpm, experiment.trainer.training_bpm),
    }


def _network(experiment: Experiment, scores: pd.DataFrame) -> Files:
    """Picture `inv`, or the first model if it was not trained, on a clip at the fastest scale."""
    entry = min(experiment.entries, key=lambda entry: entry.name != "inv")
    run = experiment.runs(entry)[0]
    network, info = load_checkpoint(experiment.scores(entry, run) / CHECKPOINT, entry.spec)
    decoder = find_decoder(info.decoder_name, info.decoder)
    layers = [layer for layer in network.modules() if isinstance(layer, TempoInvariantConv1d)]
    weight = layers[0].weight.detach().numpy() if layers else None
    test = Dataset(experiment.data("test"))
    row = test.manifest.loc[test.manifest["scale"].idxmax()]
    features = test.features(row)
    logits = recording_logits(network, features)
    found = decoder.evidence(logits, decoder.spaces([4])).decode(decoder).downbeats
    title = f"{entry.name} on a test kit at {row['bpm']:.0f} BPM (scale {row['scale']:+d})"
    return {
        "scaling_tensor.png": network_plots.plot_scaling_tensor(),
        "patterns.png": network_plots.plot_patterns(weight),
        "clip.png": network_plots.plot_clip(features, logits, found, row["downbeats"], title),
    }


# A track names those that it wants in its `figures`. Each has its function and its files.
_FIGURES = {
    "paired": (_paired, ["paired.csv"]),
    "by_genre": (_by_genre, ["f1.png", "by_genre.csv", "by_tempo.csv", "breakdown.png"]),
    "by_scale": (_by_scale, ["by_scale.csv", "f1_by_scale.png", "f1_by_tempo.png"]),
    "by_bpm": (_by_bpm, ["by_bpm.csv", "f1_by_bpm.png"]),
    "network": (_network, ["scaling_tensor.png", "patterns.png", "clip.png"]),
}
