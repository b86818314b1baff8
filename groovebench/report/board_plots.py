"""Plots of the leaderboard's table."""

import io
from typing import Any

import pandas as pd
import seaborn as sns

from groovebench.report.style import family_name, figure, log_ticks, palette

_COST = "cpu_seconds_per_audio_hour"


def plot_transfer(target: io.BytesIO, first: pd.DataFrame, second: pd.DataFrame) -> None:
    """F1 on one track against F1 on another, for the models that have a row in both."""
    both = first.drop_duplicates("model").merge(second, on="model").sort_values("f1_x")
    colours = palette(both["model"])
    with figure(target, 7.2, 4.2) as drawing:
        axes = drawing.subplots()
        for index, row in enumerate(both.itertuples()):
            axes.hlines(row.f1_y, row.ci_low_x, row.ci_high_x, "0.7", linewidth=1)
            axes.vlines(row.f1_x, row.ci_low_y, row.ci_high_y, "0.7", linewidth=1)
            axes.plot(row.f1_x, row.f1_y, "o", color=colours[row.model], markersize=7)
            beside = 6, -14 if index % 2 else 5  # neighbours' names go above and below in turn
            axes.annotate(row.model, (row.f1_x, row.f1_y), beside, textcoords="offset points")
        axes.margins(x=0.1)
        names = (table["track"].iloc[0] for table in (first, second))
        axes.set(
            **{f"{axis}label": f"F1 on {name}" for axis, name in zip("xy", names, strict=True)}
        )


def plot_cost(target: io.BytesIO, table: pd.DataFrame) -> None:
    """Times of different devices do not compare, so each device has a panel of its own."""
    timed = table[table[_COST].astype(float) > 0].astype({_COST: float})
    timed = timed.assign(model=timed["model"].map(family_name))
    panels = dict(iter(timed.groupby("cost_device"))) or {"any device": timed}
    colours = palette(table["model"].map(family_name))
    with figure(target, 7.2, 3.7 * len(panels)) as drawing:
        for place, (device, own) in enumerate(panels.items(), 1):
            axes = drawing.add_subplot(len(panels), 1, place)
            if len(own):
                _draw_costs(axes, own, colours)
            label = f"CPU seconds for an hour of audio, run on {device}"
            axes.set(ylim=(0, 1.02), xlabel=label, ylabel="Downbeat F1")


def _draw_costs(axes: Any, timed: pd.DataFrame, colours: dict[str, Any]) -> None:
    axes.vlines(timed[_COST], timed["ci_low"], timed["ci_high"], "0.6", linewidth=1)
    look = {"hue": "model", "style": "division", "palette": colours, "s": 55}
    sns.scatterplot(timed, x=_COST, y="f1", zorder=3, ax=axes, **look)
    sns.move_legend(axes, "center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    log_ticks(axes.xaxis, [10.0**n for n in range(-3, 6) if low <= 10.0**n <= high])
