"""Pictures of the scaling tensor, of learnt patterns, and of one clip being tracked."""

import io
from pathlib import Path

import numpy as np
import seaborn as sns
from scipy.special import softmax

from groovebench.dataset.features import MEL_BANDS
from groovebench.layers.scaling import TempoGrid, scaling_tensor
from groovebench.report.style import figure
from groovebench.units import FASTEST_BPM, FRAME_RATE, SLOWEST_BPM, Array, tempo_position

_SIGNED = sns.color_palette("vlag", as_cmap=True)


def plot_scaling_tensor(path: Path) -> None:
    grid = TempoGrid()
    psi, seconds, beats = scaling_tensor(grid), grid.reach / FRAME_RATE, grid.beats / 2
    with figure(path, 9, 3.2) as drawing:
        panels = drawing.subplots(1, 4, sharey=True)
        for axes, tempo in zip(panels, (0, 8, 16, 24), strict=True):
            extent = (-beats, beats, -seconds, seconds)
            shown = np.sign(psi[tempo]) * np.sqrt(np.abs(psi[tempo]))
            image = axes.imshow(
                shown, _SIGNED, vmin=-1, vmax=1, origin="lower", aspect="auto", extent=extent
            )
            bpm = 60 / float(grid.beat_period_s(np.array(tempo)))
            axes.set(title=f"j = {tempo}: {bpm:.0f} BPM", xlabel="Pattern time (beats)")
            axes.grid(False)
        panels[0].set_ylabel("Listening time (s)")
        drawing.colorbar(image, ax=panels, label="\u03c8 (signed square root)")


def plot_patterns(path: Path, weight: Array | None) -> None:
    """The six strongest kernels of a first tempo-invariant layer, (out, in, M), if there is one."""
    if weight is None:
        with figure(path, 5, 1) as drawing:
            drawing.text(0.5, 0.5, "No tempo-invariant model was trained.", ha="center")
        return
    strongest = np.argsort(-np.abs(weight).sum(axis=(1, 2)))[:6]
    limit, beats = np.percentile(np.abs(weight[strongest]), 99.5), TempoGrid.beats / 2
    half_step = beats / weight.shape[2]
    extent = (-beats - half_step, beats - half_step, -0.5, weight.shape[1] - 0.5)
    with figure(path, 9, 4.6) as drawing:
        panels = drawing.subplots(2, 3, sharex=True, sharey=True)
        for axes, kernel in zip(panels.flat, strongest, strict=False):
            look = {"vmin": -limit, "vmax": limit, "origin": "lower", "aspect": "auto"}
            image = axes.imshow(weight[kernel], _SIGNED, extent=extent, **look)
            axes.set(title=f"Kernel {kernel}", xticks=[-2, -1, 0, 1])
            axes.grid(False)
        drawing.supxlabel("Musical time (beats from the output frame)", fontsize="medium")
        drawing.supylabel("Onset detector", fontsize="medium")
        drawing.colorbar(image, ax=panels, label="Weight")


def plot_clip(
    target: Path | io.BytesIO,
    features: Array,
    logits: Array,
    estimate: Array,
    reference: Array | None = None,
    title: str = "",
) -> None:
    """The spectrogram, the network's downbeat probability at each tempo, and the downbeats."""
    _, tempi, frames = logits.shape
    joint = softmax(np.vstack([logits.reshape(-1, frames), np.zeros(frames)]), axis=0)[:tempi]
    duration_s = frames / FRAME_RATE
    with figure(target, float(np.clip(duration_s / 4, 8, 24)), 4.4) as drawing:
        sound, network, found = drawing.subplots(3, sharex=True, height_ratios=[3, 3, 1])
        mel = features[:, :MEL_BANDS].T.astype(np.float32)
        extent = (0, duration_s, 0, MEL_BANDS)
        sound.imshow(mel, "magma", origin="lower", aspect="auto", extent=extent)
        sound.set(title=title, ylabel="Mel band")
        sound.grid(False)
        if tempi > 1:
            corners = (0, duration_s, tempi - 0.5, -0.5)
            network.imshow(joint, "Blues", vmin=0, aspect="auto", extent=corners)
            marks = np.geomspace(FASTEST_BPM, SLOWEST_BPM, 4)
            network.set_yticks(tempo_position(60 / marks, tempi), [f"{bpm:.0f}" for bpm in marks])
            network.set_ylabel("P(downbeat)\nby BPM")
            network.grid(False)
        else:
            network.plot(np.arange(frames) / FRAME_RATE, joint[0])
            network.set(ylim=(0, 1), ylabel="P(downbeat)")
        rows = {"decoded": estimate} | ({} if reference is None else {"true": reference})
        for row, (times, colour) in enumerate(zip(rows.values(), ("C3", "0.15"), strict=False)):
            found.vlines(times, row - 0.4, row + 0.4, colour, linewidth=2)
        found.set_yticks(range(len(rows)), list(rows))
        found.set(xlim=(0, duration_s), xlabel="Time (s)")
        found.grid(False)
