"""A diagnosis as one HTML page that needs no network."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from groovebench.diagnosis.findings import Weakness
from groovebench.diagnosis.mistakes import KINDS
from groovebench.diagnosis.stretching import RECORDING_FACTORS
from groovebench.diagnosis.variations import FACTORS, PLAIN, Variation
from groovebench.io.audio import encode_audio, with_clicks
from groovebench.music import Beats
from groovebench.report.style import figure, palette
from groovebench.report.templating import data_url, render_template
from groovebench.report.tempo_plots import draw_curves
from groovebench.units import SAMPLE_RATE, Array

_FACTORS = FACTORS | RECORDING_FACTORS
_EXAMPLES = 6


def diagnosis_page(
    table: pd.DataFrame,
    notes: Sequence[str],
    found: Sequence[Weakness],
    variations: Sequence[Variation],
    answers: pd.Series,
) -> str:
    """`table` begins with the rows of the tracker that gave `answers` and has the weaknesses."""
    tracker, plain = table["tracker"].iloc[0], table[table["factor"] == PLAIN]
    varied = table[table["factor"] != PLAIN].groupby("factor", sort=False)
    return render_template(
        __package__,
        "diagnosis.html",
        tracker=tracker,
        notes=notes,
        weaknesses=found,
        examples=[_example(variations[w.example], answers[w.example]) for w in found[:_EXAMPLES]],
        curves={_FACTORS[name].title: _curves(name, rows, plain) for name, rows in varied},
        rows=table[table["tracker"] == tracker].to_dict("records"),
        kinds=KINDS,
        has_grooves="kit" in varied.groups,
    )


def _curves(factor: str, rows: pd.DataFrame, plain: pd.DataFrame) -> str:
    levels, picture = list(dict.fromkeys(rows["level"])), io.BytesIO()
    colours = palette(plain["tracker"])
    with figure(picture, 5.6, 2.7) as drawing:
        axes = drawing.subplots()
        placed = rows.assign(model=rows["tracker"], place=rows["level"].map(levels.index))
        draw_curves(axes, placed, "place")
        for row in plain.itertuples():
            axes.axhline(row.f1, color=colours[row.tracker], linewidth=0.9, linestyle=":")
        axes.set_xticks(range(len(levels)), [str(level) for level in levels])
        axes.set_xlabel(_FACTORS[factor].axis)
    return data_url(picture.getvalue(), "image/png")


def _example(clip: Variation, answer: Array) -> dict[str, str]:
    info, audio, picture = clip.info(), clip.audio(), io.BytesIO()
    found = Beats.of_downbeats(answer).within(0, info.duration)
    starts = np.arange(0, len(audio), SAMPLE_RATE // 100)
    peaks = np.maximum.reduceat(np.abs(audio), starts) / (np.abs(audio).max() or 1)
    with figure(picture, 5.6, 1.6) as drawing:
        axes = drawing.subplots()
        axes.fill_between(starts / SAMPLE_RATE, -peaks, peaks, color="0.6", linewidth=0)
        axes.vlines(info.beats.times, 1.1, 1.4, "black", linewidth=0.6)
        axes.vlines(info.beats.downbeats, 0, 1.9, "black")
        axes.vlines(found.times, -1.9, 0, "#d55e00")
        axes.set_yticks([-1.4, 1.4], ["Found", "True"])
        axes.set(xlim=(0, info.duration), xlabel="Seconds")
        axes.grid(False)
    return {
        "clip": info.clip,
        "picture": data_url(picture.getvalue(), "image/png"),
        "sound": data_url(encode_audio(with_clicks(audio, found), "mp3"), "audio/mpeg"),
    }
