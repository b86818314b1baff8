"""PNG files of the scaling tensor, of learnt patterns, and of one clip being tracked."""

import numpy as np
import seaborn as sns
from scipy.special import softmax

from groovebench.dataset.features import MEL_BANDS
from groovebench.layers.scaling import TempoGrid, scaling_tensor
from groovebench.report.style import encode, figure
from groovebench.units import FASTEST_BPM, FRAME_RATE, SLOWEST_BPM, Array, tempo_position

_SIGNED = sns.color_palette("vlag", as_cmap=True)


def plot_scaling_tensor() -> bytes:
    grid = TempoGrid()
    psi = scaling_tensor(grid)
    seconds = grid.reach / FRAME_RATE
    extent = (-grid.beats / 2, grid.beats / 2, -seconds, seconds)
    with figure(9, 3.2) as drawing:
        panels = drawing.subplots(1, 4, sharey=True)
        for axes, tempo in zip(panels, (0, 8, 16, 24), strict=True):
            shown = np.sign(psi[tempo]) * np.sqrt(np.abs(psi[tempo]))
            image = axes.imshow(
                shown, _SIGNED, vmin=-1, vmax=1, origin="lower", aspect="auto", extent=extent
            )
            bpm = 60 / float(grid.beat_period_s(np.array(tempo)))
            axes.set(title=f"j = {tempo}: {bpm:.0f} BPM", xlabel="Pattern time (beats)")
            axes.grid(False)
        panels[0].set_ylabel("Listening time (s)")
        drawing.colorbar(image, ax=panels, label="\u03c8 (signed square root)")
        return encode(drawing)


def plot_patterns(weight: Array | None) -> bytes:
    """The six strongest kernels of a first tempo-invariant layer, (out, in, M), if there is one."""
    if weight is None:
        with figure(5, 1) as drawing:
            drawing.text(0.5, 0.5, "No tempo-invariant model was trained.", ha="center")
            return encode(drawing)
    strongest = np.argsort(-np.abs(weight).sum(axis=(1, 2)))[:6]
    limit = np.percentile(np.abs(weight[strongest]), 99.5)
    beats = TempoGrid.beats / 2
    half_step = beats / weight.shape[2]
    extent = (-beats - half_step, beats - half_step, -0.5, weight.shape[1] - 0.5)
    look = {"vmin": -limit, "vmax": limit, "origin": "lower", "aspect": "auto"}
    with figure(9, 4.6) as drawing:
        panels = drawing.subplots(2, 3, sharex=True, sharey=True)
        for axes, kernel in zip(panels.flat, strongest, strict=False):
            image = axes.imshow(weight[kernel], _SIGNED, extent=extent, **look)
            axes.set(title=f"Kernel {kernel}", xticks=[-2, -1, 0, 1])
            axes.grid(False)
        drawing.supxlabel("Musical time (beats from the output frame)", fontsize="medium")
        drawing.supylabel("Onset detector", fontsize="medium")
        drawing.colorbar(image, ax=panels, label="Weight")
        return encode(drawing)


def plot_clip(
    features: Array, logits: Array, estimate: Array, reference: Array | None = None, title: str = ""
) -> bytes:
    """The spectrogram, the network's downbeat probability at each tempo, and the downbeats."""
    _, tempi, frames = logits.shape
    with_no_beat = np.vstack([logits.reshape(-1, frames), np.zeros(frames)])
    probability = softmax(with_no_beat, axis=0)[:tempi]
    duration_s = frames / FRAME_RATE
    with figure(float(np.clip(duration_s / 4, 8, 24)), 4.4) as drawing:
        sound, network, downbeats = drawing.subplots(3, sharex=True, height_ratios=[3, 3, 1])
        mel = features[:, :MEL_BANDS].T.astype(np.float32)
        extent = (0, duration_s, 0, MEL_BANDS)
        sound.imshow(mel, "magma", origin="lower", aspect="auto", extent=extent)
        sound.set(title=title, ylabel="Mel band")
        sound.grid(False)

        if tempi > 1:
            corners = (0, duration_s, tempi - 0.5, -0.5)
            network.imshow(probability, "Blues", vmin=0, aspect="auto", extent=corners)
            marks = np.geomspace(FASTEST_BPM, SLOWEST_BPM, 4)
            network.set_yticks(tempo_position(60 / marks, tempi), [f"{bpm:.0f}" for bpm in marks])
            network.set_ylabel("P(downbeat)\nby BPM")
            network.grid(False)
        else:
            network.plot(np.arange(frames) / FRAME_RATE, probability[0])
            network.set(ylim=(0, 1), ylabel="P(downbeat)")

        downbeats.vlines(estimate, -0.4, 0.4, "C3", linewidth=2)
        downbeats.set_yticks([0], ["decoded"])
        if reference is not None:
            downbeats.vlines(reference, 0.6, 1.4, "0.15", linewidth=2)
            downbeats.set_yticks([0, 1], ["decoded", "true"])
        downbeats.set(xlim=(0, duration_s), xlabel="Time (s)")
        downbeats.grid(False)
        return encode(drawing)
