"""Plots of F1. Each takes tables with the columns `model` and `f1`, and returns an image file."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import to_rgb

from groovebench.evaluation.summaries import summarise, tempo_bins
from groovebench.report.style import RULE_COLOURS, encode, figure, log_ticks, network_name, palette
from groovebench.units import tempo_factor

_F1_LABEL = "Downbeat F1 at 70 ms"
_LEGEND_AT_THE_RIGHT: dict[str, Any] = {
    "loc": "center left",
    "bbox_to_anchor": (1, 0.5),
    "frameon": False,
}
_MOST_BANDS = 5  # more intervals than this hide each other
_BINS_PER_OCTAVE = 6
_BPM_TICKS = (30, 45, 60, 80, 100, 120, 160, 200, 240)
_FINE_BPM_TICKS = (30, 40, 50, 60, 70, 85, 100, 120, 140, 170, 200, 240)
_COST = "cpu_seconds_per_audio_hour"

_COLUMN_INCHES = 3.25
_PALEST = 0.45  # as a share of white's brightness
# Four dashes and five markers make 20 pairs before one comes again.
_DASHES = ("-", "--", "-.", ":")
_MARKERS = ("o", "s", "^", "D", "v")


def plot_by_scale(by_scale: pd.DataFrame) -> bytes:
    with figure(7.2, 3.7) as drawing:
        axes = drawing.subplots()
        _draw_curves(axes, by_scale, "scale", most_bands=_MOST_BANDS)
        axes.axvline(0, color="0.3", linewidth=0.8, linestyle=":")
        ticks = [-13, -9, -4, 0, 4, 9, 13]
        axes.set_xticks(ticks, [f"{tick}\n\u00d7{tempo_factor(tick):.2f}" for tick in ticks])
        axes.set_xlabel("Scale index, and tempo relative to each groove's played tempo")
        return encode(drawing)


def plot_by_bpm(by_bpm: pd.DataFrame, training_bpm: float | None) -> bytes:
    """For a track on which all clips of a scale have one tempo."""
    with figure(7.2, 3.7) as drawing:
        axes = drawing.subplots()
        _draw_curves(axes, by_bpm, "bpm", most_bands=_MOST_BANDS)
        if training_bpm:
            axes.axvline(training_bpm, color="0.3", linewidth=1, linestyle=":")
            axes.text(training_bpm, 1.035, "training tempo", horizontalalignment="center")
        _log_x_axis(axes, "Tempo (BPM)", _FINE_BPM_TICKS)
        return encode(drawing)


def plot_over_training_tempi(scores: pd.DataFrame, training_bpm: pd.Series) -> bytes:
    """F1 by tempo, above a histogram of the training tempi. `scores` has a row for each clip."""
    by_bpm = summarise(scores.assign(bpm=tempo_bins(scores["bpm"], _BINS_PER_OCTAVE)), "bpm")
    steps = np.arange(-2 * _BINS_PER_OCTAVE, _BINS_PER_OCTAVE + 2) - 0.5
    edges = 120 * 2 ** (steps / _BINS_PER_OCTAVE)
    with figure(7.2, 4.6) as drawing:
        top, bottom = drawing.subplots(2, sharex=True, height_ratios=[3, 1])
        _draw_curves(top, by_bpm, "bpm", most_bands=_MOST_BANDS)
        sns.histplot(x=training_bpm.to_numpy(), bins=edges, stat="percent", color="0.6", ax=bottom)
        bottom.set_xlim(by_bpm["bpm"].min() / 1.08, by_bpm["bpm"].max() * 1.08)
        bottom.set_ylabel("Training\nclips (%)")
        _log_x_axis(bottom, "Tempo (BPM)", _BPM_TICKS)
        return encode(drawing)


def plot_by_split(by_split: pd.DataFrame) -> bytes:
    with figure(7.2, 3.5) as drawing:
        _draw_bars(drawing.subplots(), by_split, "split")
        return encode(drawing)


def plot_by_genre_and_tempo(by_genre: pd.DataFrame, by_bpm: pd.DataFrame) -> bytes:
    with figure(9, 6.2) as drawing:
        top, bottom = drawing.subplots(2)
        _draw_bars(top, by_genre, "genre")
        _draw_curves(bottom, by_bpm, "bpm", most_bands=_MOST_BANDS)
        _log_x_axis(bottom, "Tempo (BPM)", sorted(set(by_bpm["bpm"].round())))
        return encode(drawing)


def plot_by_level(
    by_level: pd.DataFrame, axis_label: str, plain_f1: Mapping[str, float], names: Mapping[str, str]
) -> bytes:
    """F1 at each `level` of a diagnosis's factor. `names` has each model's name in the legend."""
    levels = list(dict.fromkeys(by_level["level"]))
    placed = by_level.assign(place=by_level["level"].map(levels.index))
    with figure(5.6, 2.7) as drawing:
        axes = drawing.subplots()
        lines = _draw_curves(axes, placed, "place")
        for model, line in lines.items():
            axes.axhline(plain_f1[model], color=line.get_color(), linewidth=0.9, linestyle=":")
        axes.legend(lines.values(), [names[model] for model in lines], **_LEGEND_AT_THE_RIGHT)
        axes.set_xticks(range(len(levels)), [str(level) for level in levels])
        axes.set_xlabel(axis_label)
        return encode(drawing)


def plot_for_print(
    table: pd.DataFrame, x: str, names: Mapping[str, str], file_format: str
) -> bytes:
    """F1 against `bpm` or `relative_tempo`, as wide as a paper's column and readable in grey."""
    labels = [textwrap.fill(names[model], 44) for model in table["model"].unique()]
    columns = int(np.clip(42 // (max(map(len, labels)) + 5), 1, 3))
    legend_rows = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    with figure(_COLUMN_INCHES, 2.1 + 0.17 * legend_rows, font_scale=0.85) as drawing:
        axes: Any = drawing.subplots()
        lines = list(_draw_curves(axes, table, x).values())
        for line, dashes, marker in zip(lines, cycle(_DASHES), cycle(_MARKERS)):
            line.set(linestyle=dashes, marker=marker, markersize=4, markeredgewidth=0.4)
            line.set(color=_darkened(line.get_color()), markevery=1 + table[x].nunique() // 16)
        axes.get_legend().remove()
        look = {"frameon": False, "handlelength": 3, "columnspacing": 1}
        drawing.legend(lines, labels, loc="outside upper center", ncols=columns, **look)
        if x == "bpm":
            _log_x_axis(axes, "Tempo (BPM)", _BPM_TICKS)
        else:
            _log_x_axis(axes, "Tempo over the played tempo", (0.71, 0.84, 1, 1.19, 1.41))
        return encode(drawing, file_format)


def plot_track_against_track(first: pd.DataFrame, second: pd.DataFrame) -> bytes:
    """F1 on one track against F1 on another, for the models that have a row in both."""
    both = first.drop_duplicates("model").merge(second, on="model").sort_values("f1_x")
    colours = palette(both["model"])
    with figure(7.2, 4.2) as drawing:
        axes = drawing.subplots()
        for place, row in enumerate(both.itertuples()):
            axes.hlines(row.f1_y, row.ci_low_x, row.ci_high_x, "0.7", linewidth=1)
            axes.vlines(row.f1_x, row.ci_low_y, row.ci_high_y, "0.7", linewidth=1)
            axes.plot(row.f1_x, row.f1_y, "o", color=colours[row.model], markersize=7)
            # Neighbours' names go below and above their intervals in turn.
            height, side = (row.ci_low_y, "top") if place % 2 else (row.ci_high_y, "bottom")
            axes.text(row.f1_x, height, row.model, ha="center", va=side)
        axes.margins(0.1)
        axes.set_xlabel(f"F1 on {first['track'].iloc[0]}")
        axes.set_ylabel(f"F1 on {second['track'].iloc[0]}")
        return encode(drawing)


def plot_by_cost(table: pd.DataFrame) -> bytes:
    """Times on different devices do not compare, so each device has a panel."""
    table = table.assign(model=table["model"].map(network_name)).astype({_COST: float})
    colours = palette(table["model"])
    timed = table[table[_COST] > 0]
    panels = list(timed.groupby("cost_device")) or [("any device", timed)]
    with figure(7.2, 3.7 * len(panels)) as drawing:
        for place, (device, rows) in enumerate(panels, 1):
            axes = drawing.add_subplot(len(panels), 1, place)
            label = f"CPU seconds for an hour of audio, run on {device}"
            axes.set(ylim=(0, 1.02), xlabel=label, ylabel="Downbeat F1")
            if rows.empty:
                continue
            axes.vlines(rows[_COST], rows["ci_low"], rows["ci_high"], "0.6", linewidth=1)
            look = {"hue": "model", "style": "division", "palette": colours, "s": 55}
            sns.scatterplot(rows, x=_COST, y="f1", zorder=3, ax=axes, **look)
            sns.move_legend(axes, **_LEGEND_AT_THE_RIGHT, fontsize=8)
            _log_x_axis(axes, label, [10.0**power for power in range(-3, 6)])
        return encode(drawing)


def _draw_curves(
    axes: Any, table: pd.DataFrame, x: str, *, most_bands: float = math.inf
) -> dict[str, Any]:
    """Draw and return a line for each model, over its 95% interval if the table has one."""
    colours = palette(table["model"])
    has_bands = "ci_low" in table and len(colours) <= most_bands
    lines = {}
    for model, rows in table.groupby("model", sort=False):
        look: dict[str, Any]
        if model in RULE_COLOURS:
            look = {"linestyle": "--"}
        elif network_name(model) != model and network_name(model) in colours:
            look = {"linestyle": ":"}  # its twin that trained at one tempo has the same colour
        else:
            look = {"marker": "o", "markersize": 3.5}
        sns.lineplot(rows, x=x, y="f1", color=colours[model], errorbar=None, ax=axes, **look)
        lines[model] = axes.lines[-1]
        if has_bands and model not in RULE_COLOURS:
            low, high = rows["ci_low"], rows["ci_high"]
            axes.fill_between(rows[x], low, high, color=colours[model], alpha=0.13, linewidth=0)
    axes.legend(lines.values(), list(lines), **_LEGEND_AT_THE_RIGHT)
    axes.set(ylim=(0, 1.02), ylabel=_F1_LABEL)
    return lines


def _draw_bars(axes: Any, table: pd.DataFrame, x: str) -> None:
    colours = palette(table["model"])
    sns.barplot(table, x=x, y="f1", hue="model", palette=colours, saturation=1, ax=axes)
    # Seaborn draws only intervals that it computes. It spreads a group's bars over a width of 0.8.
    group = table[x].map(list(dict.fromkeys(table[x])).index)
    slot = table["model"].map(list(colours).index)
    centres = group + 0.8 * ((slot + 0.5) / len(colours) - 0.5)
    errors = np.abs(table[["ci_low", "ci_high"]].to_numpy().T - table["f1"].to_numpy())
    for colour, width in (("white", 1.8), ("0.15", 1)):  # the white rim shows on a dark bar
        axes.errorbar(centres, table["f1"], errors, fmt="none", color=colour, linewidth=width)
    axes.set(ylim=(0, 1), xlabel="", ylabel=_F1_LABEL)
    sns.move_legend(axes, **_LEGEND_AT_THE_RIGHT, title=None)


def _log_x_axis(axes: Any, label: str, ticks: Iterable[float]) -> None:
    """Make the axis logarithmic, with those of the `ticks` that lie within what is drawn."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    log_ticks(axes.xaxis, [tick for tick in ticks if low <= tick <= high])


def _darkened(colour: Any) -> tuple[float, ...]:
    """A pale line would vanish in grey."""
    channels = np.array(to_rgb(colour))
    brightness = channels @ (0.3, 0.59, 0.11)
    return tuple(channels / max(brightness / _PALEST, 1))
