"""Check a device and measure its speed: `python -m benchmarks gpu [--device D]`.

The clips are the demo grooves, played on bursts of noise, so that nothing needs FluidSynth.
"""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

from benchmarks.measure import Figures
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clips import RECORDING, ClipInfo
from groovebench.dataset.reader import Dataset
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.digests import digest, generator_for
from groovebench.evaluation.network_predictions import Predictor
from groovebench.experiment.entries import BUILT_IN
from groovebench.experiment.keys import training_key
from groovebench.layers.fft_check import check_layer_on
from groovebench.music import Pattern
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.progress import say
from groovebench.system.devices import device_name, pick_device, repeatable, try_device
from groovebench.system.workers import Workers
from groovebench.tracks.params import load_params
from groovebench.training.batches import Windows
from groovebench.training.loop import CHECKPOINT, SUMMARY, Job, train
from groovebench.units import SAMPLE_RATE, Array, sample_count

NETWORKS = list(dict.fromkeys(entry.spec for entry in BUILT_IN.values() if not entry.is_tracker))
TOLERANCE = 0.02  # of the largest gradient; CUDA's convolutions keep ten bits by default
_CPU = torch.device("cpu")
_BURST = 4000  # samples


@dataclass(frozen=True)
class NoiseClip:
    pattern: Pattern

    def info(self) -> ClipInfo:
        pattern = self.pattern
        return ClipInfo(
            clip=pattern.name,
            pattern=pattern.name,
            kit=RECORDING,
            family=RECORDING,
            split="train",
            scale=0,
            bpm=pattern.bpm,
            duration=round(pattern.duration_s, 4),
            performance=pattern.performance,
            style=pattern.style,
            content=digest(pattern.fingerprint),
            beats=pattern.beats,
        )

    def audio(self) -> Array:
        audio = np.zeros(sample_count(self.info().duration), np.float32)
        decay = np.exp(-30 * (np.arange(_BURST) / SAMPLE_RATE))
        for start, _, key, velocity, *_ in self.pattern.notes.tolist():
            low_pass = np.ones(1 + 2 * (51 - key))  # a lower key sounds duller
            noise = np.convolve(generator_for(key).normal(size=_BURST), low_pass, "same")
            place = audio[sample_count(start) :][:_BURST]
            place += (velocity * noise * decay)[: len(place)]
        return audio


def gpu(
    device: str = "auto", *, networks: Sequence[str] = NETWORKS, steps: int = 0, clips: int = 0
) -> Figures:
    """Check the layer, then train each network twice and evaluate it. A CPU gets less to do."""
    say(try_device(device))
    chosen = pick_device(device)
    check_layer_on(chosen)
    steps = steps or (8 if chosen == _CPU else 50)
    clips = clips or (48 if chosen == _CPU else 384)
    grooves = demo_grooves()
    patterns = [replace(grooves[n % len(grooves)], name=f"clip{n}") for n in range(clips)]
    with TemporaryDirectory() as scratch:
        render(list(map(NoiseClip, patterns)), Path(scratch, "data"), Layout(), Workers(1))
        found = {}
        for name in networks:
            figures = _figures(name, Path(scratch), chosen, steps)
            found[name] = figures
            say(
                f"{name}: two trainings {'agree' if figures['repeats'] else 'DIFFER'}; gradients "
                f"{'agree with' if figures['agrees_with_cpu'] else 'DIFFER from'} the CPU's; "
                f"{figures['steps_a_second']} steps and "
                f"{figures['audio_hours_a_second']} hours a second"
            )
    with repeatable(chosen):
        return {"device": device_name(chosen), "steps": steps, "networks": found}


def _figures(name: str, scratch: Path, device: torch.device, steps: int) -> Figures:
    data = Dataset(scratch / "data")
    budget = {"epochs": 1, "steps_per_epoch": steps}
    job = Job(name, load_params().section("unseen").training.model_copy(update=budget))
    first, second = (scratch / f"{name}-{turn}" for turn in (1, 2))
    for folder in (first, second):  # the first also warms up
        started = time.perf_counter()
        train(job, data, Dataset(data.folder, ["rock"]), folder, device, training_key(job))
    training_s = time.perf_counter() - started
    predictor = Predictor(second / CHECKPOINT, name, (4,), str(device))
    for _ in range(2):
        started = time.perf_counter()
        predictor.predict(data.folder, data.manifest)
    evaluating_s = time.perf_counter() - started
    hours = data.manifest["duration"].sum() / 3600
    [epoch] = json.loads((second / SUMMARY).read_text())["history"]
    on_device = _gradient(second / CHECKPOINT, data, device)
    on_cpu = _gradient(second / CHECKPOINT, data, _CPU)
    error = float((on_device - on_cpu).abs().max() / on_cpu.abs().max())
    return {
        "repeats": (first / CHECKPOINT).read_bytes() == (second / CHECKPOINT).read_bytes(),
        "agrees_with_cpu": error <= TOLERANCE,
        "gradient_error": float(f"{error:.2g}"),
        "validation_loss": epoch["validation_loss"],
        "steps_a_second": round(steps / training_s, 1),
        "audio_hours_a_second": round(hours / evaluating_s, 3),
    }


def _gradient(checkpoint: Path, data: Dataset, device: torch.device) -> torch.Tensor:
    """The gradient of one batch, without dropout.

    Whole trainings cannot be compared, because each device draws different random numbers.
    """
    network = load_checkpoint(checkpoint)[0].to(device)
    with repeatable(device, strict=True):
        Windows(data, 0, 560).draw(4, 0).loss(network, device).backward()
    return torch.cat([weight.grad.flatten().cpu() for weight in network.parameters()])
