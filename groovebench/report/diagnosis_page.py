"""A diagnosis as one HTML page that needs no network, with the tables behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from groovebench.diagnosis.findings import Diagnosis, scores_as_parquet
from groovebench.diagnosis.mistakes import KINDS
from groovebench.diagnosis.stretching import RECORDING_FACTORS
from groovebench.diagnosis.variations import FACTORS, PLAIN, Variation
from groovebench.io.audio import encode_audio, with_clicks
from groovebench.io.tables import csv_text
from groovebench.music import Beats
from groovebench.report.score_plots import plot_by_level
from groovebench.report.style import encode, figure
from groovebench.report.templating import render_template
from groovebench.units import SAMPLE_RATE, Array

_FACTORS = FACTORS | RECORDING_FACTORS
_EXAMPLES = 6


def diagnosis_files(
    stem: str, diagnosis: Diagnosis, variations: Sequence[Variation]
) -> dict[str, bytes]:
    """`STEM.html`, `.csv` and `.parquet`, by name."""
    return {
        f"{stem}.html": _page(diagnosis, variations),
        f"{stem}.csv": csv_text(diagnosis.table).encode(),
        f"{stem}.parquet": scores_as_parquet(diagnosis.tracker, diagnosis.scores),
    }


def _page(diagnosis: Diagnosis, variations: Sequence[Variation]) -> bytes:
    table = diagnosis.table
    examples = [
        _example(variations[weakness.example], diagnosis.scores["downbeats"][weakness.example])
        for weakness in diagnosis.weaknesses[:_EXAMPLES]
    ]
    return render_template(
        "diagnosis.html",
        tracker=diagnosis.tracker,
        notes=diagnosis.notes,
        weaknesses=diagnosis.weaknesses,
        examples=examples,
        plots=_factor_plots(table),
        rows=table[table["tracker"] == diagnosis.tracker].to_dict("records"),
        kinds=KINDS,
        has_grooves=not variations[0].is_recording,
    )


def _factor_plots(table: pd.DataFrame) -> dict[str, bytes]:
    """A plot for each factor, by its title."""
    table = table.rename(columns={"tracker": "model"})
    plain = table[table["factor"] == PLAIN].set_index("model")
    names = {
        model: model if pd.isna(advantage) else f"{model}\n(knows\nthe clips)"
        for model, advantage in plain["advantage"].items()
    }
    return {
        _FACTORS[factor].title: plot_by_level(rows, _FACTORS[factor].axis, plain["f1"], names)
        for factor, rows in table[table["factor"] != PLAIN].groupby("factor", sort=False)
    }


def _example(clip: Variation, downbeats: Array) -> dict[str, Any]:
    """A clip's waveform and sound, with the downbeats that the tracker found."""
    info = clip.info()
    audio = clip.audio()
    found = Beats.of_downbeats(downbeats).within(0, info.duration)
    starts = np.arange(0, len(audio), SAMPLE_RATE // 100)
    peaks = np.maximum.reduceat(np.abs(audio), starts) / (np.abs(audio).max() or 1)
    with figure(5.6, 1.6) as drawing:
        axes = drawing.subplots()
        axes.fill_between(starts / SAMPLE_RATE, -peaks, peaks, color="0.6", linewidth=0)
        axes.vlines(info.beats.times, 1.1, 1.4, "black", linewidth=0.6)
        axes.vlines(info.beats.downbeats, 0, 1.9, "black")
        axes.vlines(found.times, -1.9, 0, "#d55e00")
        axes.set_yticks([-1.4, 1.4], ["Found", "True"])
        axes.set(xlim=(0, info.duration), xlabel="Seconds")
        axes.grid(False)
        picture = encode(drawing)
    sound = encode_audio(with_clicks(audio, found), "mp3")
    return {"clip": info.clip, "picture": picture, "sound": sound}
