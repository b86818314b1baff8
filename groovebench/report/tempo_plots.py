"""Accuracy against tempo."""

import io
import textwrap
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import to_rgb

from groovebench.evaluation.summaries import summarise, tempo_bins
from groovebench.report.style import family_name, figure, log_ticks, palette
from groovebench.units import tempo_factor

_BINS_PER_OCTAVE = 6
_RULES = ("first_onset", "chance")
_COLUMN_INCHES = 3.25
_PALEST = 0.45  # of white
_DASHES, _MARKERS = ("-", "--", "-.", ":"), "os^Dv"  # 20 pairs before one comes again


def draw_curves(axes: Any, table: pd.DataFrame, x: str, *, bands: bool = True) -> None:
    """One line for each model, over its 95% interval."""
    colours = palette(table["model"])
    lines = []
    for model, rows in table.groupby("model", sort=False):
        look = {"linestyle": "--"} if model in _RULES else {"marker": "o", "markersize": 3.5}
        if family_name(model) != model and family_name(model) in colours:
            look = {"linestyle": ":"}
        sns.lineplot(rows, x=x, y="f1", color=colours[model], errorbar=None, ax=axes, **look)
        lines.append(axes.lines[-1])
        if bands and "ci_low" in rows and model not in _RULES:
            low, high = rows["ci_low"], rows["ci_high"]
            axes.fill_between(rows[x], low, high, color=colours[model], alpha=0.13, linewidth=0)
    axes.legend(lines, list(colours), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set(ylim=(0, 1.02), ylabel="Downbeat F1 at 70 ms")


def plot_by_scale(target: Path | io.BytesIO, by_scale: pd.DataFrame) -> None:
    with figure(target, 7.2, 3.7) as drawing:
        axes = drawing.subplots()
        draw_curves(axes, by_scale, "scale", bands=by_scale["model"].nunique() <= 5)
        axes.axvline(0, color="0.3", linewidth=0.8, linestyle=":")
        ticks = [-13, -9, -4, 0, 4, 9, 13]
        axes.set_xticks(ticks, [f"{tick}\n\u00d7{tempo_factor(tick):.2f}" for tick in ticks])
        axes.set_xlabel("Scale index, and tempo relative to the original (0 is the training tempo)")


def plot_by_bpm(target: Path | io.BytesIO, by_bpm: pd.DataFrame) -> None:
    """For a track whose scales are absolute tempi."""
    slowest, fastest = by_bpm["bpm"].min(), by_bpm["bpm"].max()
    with figure(target, 7.2, 3.7) as drawing:
        axes = drawing.subplots()
        draw_curves(axes, by_bpm, "bpm", bands=by_bpm["model"].nunique() <= 5)
        axes.set(xscale="log", xlabel="Tempo (BPM)")
        ticks = (30, 40, 50, 60, 70, 85, 100, 120, 140, 170, 200, 240)
        log_ticks(axes.xaxis, [tick for tick in ticks if slowest - 1 < tick < fastest + 1])


def plot_by_tempo(path: Path, scores: pd.DataFrame, training_bpm: pd.Series) -> None:
    """F1 by absolute tempo, above the histogram of the training tempi."""
    binned = scores.assign(bpm=tempo_bins(scores["bpm"], _BINS_PER_OCTAVE))
    table = summarise(binned, ["bpm"])
    with figure(path, 7.2, 4.6) as drawing:
        top, bottom = drawing.subplots(2, sharex=True, height_ratios=[3, 1])
        draw_curves(top, table, "bpm", bands=table["model"].nunique() <= 5)
        steps = np.arange(-2 * _BINS_PER_OCTAVE, _BINS_PER_OCTAVE + 2) - 0.5
        edges = 120 * 2 ** (steps / _BINS_PER_OCTAVE)
        sns.histplot(x=training_bpm.to_numpy(), bins=edges, stat="percent", color="0.6", ax=bottom)
        bottom.set(xscale="log", xlabel="Tempo (BPM)", ylabel="Training\nclips (%)")
        log_ticks(bottom.xaxis, [45, 60, 80, 100, 120, 160, 200, 240])
        bottom.set_xlim(table["bpm"].min() / 1.08, table["bpm"].max() * 1.08)


def plot_for_print(path: Path, table: pd.DataFrame, x: str) -> None:
    """At a column's width, against `bpm` or `relative_tempo`. It needs no colour to be read."""
    names = [textwrap.fill(name, 44) for name in table["model"].unique()]
    columns = max(min(42 // (max(map(len, names)) + 5), 3), 1)
    legend_rows = -(-sum(name.count("\n") + 1 for name in names) // columns)
    with figure(path, _COLUMN_INCHES, 2.1 + 0.17 * legend_rows, font_scale=0.85) as drawing:
        axes: Any = drawing.subplots()
        draw_curves(axes, table, x)
        lines = list(axes.lines)
        for line, dashes, marker in zip(lines, cycle(_DASHES), cycle(_MARKERS)):
            line.set(linestyle=dashes, marker=marker, markersize=4, markeredgewidth=0.4)
            line.set(color=_dark(line.get_color()), markevery=1 + table[x].nunique() // 16)
        axes.get_legend().remove()
        look = {"frameon": False, "handlelength": 3, "columnspacing": 1}
        drawing.legend(lines, names, loc="outside upper center", ncols=columns, **look)
        label, ticks = "Tempo (BPM)", [30, 45, 60, 80, 100, 120, 160, 200, 240.0]
        if x != "bpm":
            label, ticks = "Tempo over the played tempo", [0.71, 0.84, 1, 1.19, 1.41]
        axes.set(xscale="log", xlabel=label)
        low, high = axes.get_xlim()
        log_ticks(axes.xaxis, [tick for tick in ticks if low <= tick <= high])


def _dark(colour: Any) -> tuple[float, ...]:
    """A pale line would vanish in grey."""
    channels = np.array(to_rgb(colour))
    return tuple(channels / max(channels @ (0.3, 0.59, 0.11) / _PALEST, 1))
