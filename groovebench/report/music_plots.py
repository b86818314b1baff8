"""The plots of the experiment on real music."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from groovebench.report.style import figure, log_ticks, palette
from groovebench.report.tempo_plots import draw_curves


def _draw_bars(axes: Any, table: pd.DataFrame, x: str) -> None:
    colours, groups = palette(table["model"]), list(dict.fromkeys(table[x]))
    sns.barplot(table, x=x, y="f1", hue="model", palette=colours, saturation=1, ax=axes)
    slot = table["model"].map({model: index for index, model in enumerate(colours)})
    centres = table[x].map(groups.index) + 0.8 * ((slot + 0.5) / len(colours) - 0.5)
    errors = np.abs(table[["ci_low", "ci_high"]].to_numpy().T - table["f1"].to_numpy())
    axes.errorbar(centres, table["f1"], errors, fmt="none", color="0.15", linewidth=1)
    axes.set(ylim=(0, 1), xlabel="", ylabel="Downbeat F1 at 70 ms")
    sns.move_legend(axes, "center left", bbox_to_anchor=(1, 0.5), frameon=False, title=None)


def plot_splits(path: Path, summary: pd.DataFrame) -> None:
    with figure(path, 7.2, 3.5) as drawing:
        _draw_bars(drawing.subplots(), summary, "split")


def plot_breakdown(path: Path, by_genre: pd.DataFrame, by_tempo: pd.DataFrame) -> None:
    with figure(path, 9, 6.2) as drawing:
        top, bottom = drawing.subplots(2)
        _draw_bars(top, by_genre, "genre")
        draw_curves(bottom, by_tempo, "bpm")
        bottom.set(xscale="log", xlabel="Tempo (BPM)")
        log_ticks(bottom.xaxis, sorted(set(by_tempo["bpm"].round())))
