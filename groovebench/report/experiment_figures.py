"""An experiment's own tables and plots."""

from pathlib import Path

import pandas as pd

from groovebench.dataset.reader import Dataset
from groovebench.decoding.registry import find_decoder
from groovebench.decoding.states import BarSpace
from groovebench.evaluation import summaries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.scores import clip_scores
from groovebench.io.files import write_json
from groovebench.io.tables import write_csv
from groovebench.layers.tempo_conv import TempoInvariantConv1d
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import recording_logits
from groovebench.report import model_plots, music_plots, tempo_plots
from groovebench.training.loop import CHECKPOINT


def write_figures(experiment: Experiment, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Write the summary and the track's figures. Return it, and the test clips' scores."""
    scores = clip_scores(experiment)
    summary = summaries.summarise(scores, ["split"])
    write_csv(folder / "summary.csv", summary)
    write_csv(folder / "by_seed.csv", summaries.by_seed(scores))
    write_json(folder / "metrics.json", _metrics(summary, _on_test(scores)))
    for name in experiment.trainer.figures:
        _FIGURES[name](experiment, scores, folder)
    return summary, _on_test(scores)


def _metrics(summary: pd.DataFrame, test: pd.DataFrame) -> dict[str, dict[str, float]]:
    """F1 on each split, and where the test clips have several scales, how it varies over them."""
    metrics = {}
    for model, rows in summary.groupby("model", sort=False):
        own = dict(zip(rows["split"], rows["f1"], strict=True))
        by_scale = test[test["model"] == model].groupby("scale")["f1"].mean()
        if len(by_scale) > 1:
            own["worst_scale_f1"] = by_scale.min()
            if 0 in by_scale.index:
                own["tempo_gap"] = by_scale[0] - by_scale.drop(0).mean()
        metrics[model] = {name: round(float(value), 4) for name, value in own.items()}
    return metrics


def _on_test(scores: pd.DataFrame) -> pd.DataFrame:
    return scores[scores["split"] == "test"]


def _paired(experiment: Experiment, scores: pd.DataFrame, folder: Path) -> None:
    write_csv(folder / "paired.csv", summaries.paired(scores))


def _by_genre(experiment: Experiment, scores: pd.DataFrame, folder: Path) -> None:
    music_plots.plot_splits(folder / "f1.png", summaries.summarise(scores, ["split"]))
    test = _on_test(scores)
    by_genre = summaries.summarise(test.rename(columns={"style": "genre"}), ["genre"])
    # The few very slow and very fast recordings join the outer bins.
    binned = test.assign(bpm=summaries.tempo_bins(test["bpm"].clip(60, 190), 3))
    by_tempo = summaries.summarise(binned, ["bpm"])
    write_csv(folder / "by_genre.csv", by_genre)
    write_csv(folder / "by_tempo.csv", by_tempo)
    music_plots.plot_breakdown(folder / "breakdown.png", by_genre, by_tempo)


def _by_scale(experiment: Experiment, scores: pd.DataFrame, folder: Path) -> None:
    test, trained = _on_test(scores), Dataset(experiment.data("train")).manifest
    by_scale = summaries.summarise(test, ["scale"])
    write_csv(folder / "by_scale.csv", by_scale)
    tempo_plots.plot_by_scale(folder / "f1_by_scale.png", by_scale)
    original_bpm = trained["bpm"][trained["scale"] == 0]
    tempo_plots.plot_by_tempo(folder / "f1_by_tempo.png", test, original_bpm)


def _by_bpm(experiment: Experiment, scores: pd.DataFrame, folder: Path) -> None:
    by_bpm = summaries.summarise(_on_test(scores), ["bpm"])
    write_csv(folder / "by_bpm.csv", by_bpm)
    tempo_plots.plot_by_bpm(folder / "f1_by_bpm.png", by_bpm)


def _network(experiment: Experiment, scores: pd.DataFrame, folder: Path) -> None:
    """Picture `inv`, or the first model if it was not trained, on a clip at the fastest scale."""
    entry, seed = min(experiment.all_runs(), key=lambda run: run[0].name != "inv")
    network, info = load_checkpoint(experiment.scores(entry.name, seed) / CHECKPOINT, entry.spec)
    model, decoder = entry.name, find_decoder(info.decoder_name, info.decoder)
    layers = [layer for layer in network.modules() if isinstance(layer, TempoInvariantConv1d)]
    model_plots.plot_scaling_tensor(folder / "scaling_tensor.png")
    model_plots.plot_patterns(
        folder / "patterns.png", layers[0].weight.detach().numpy() if layers else None
    )
    test = Dataset(experiment.data("test"))
    row = test.manifest.loc[test.manifest["scale"].idxmax()]
    features = test.features(row)
    logits = recording_logits(network, features)
    found = decoder.evidence(logits, [BarSpace()]).decode(decoder).downbeats
    title = f"{model} on a test kit at {row['bpm']:.0f} BPM (scale {row['scale']:+d})"
    model_plots.plot_clip(folder / "clip.png", features, logits, found, row["downbeats"], title)


_FIGURES = {
    "paired": _paired,
    "by_genre": _by_genre,
    "by_scale": _by_scale,
    "by_bpm": _by_bpm,
    "network": _network,
}
