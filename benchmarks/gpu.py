"""A device's check and its speed: `python -m benchmarks gpu [--device D]`.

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


@dataclass(frozen=True)
class NoiseClip:
    pattern: Pattern

    def info(self) -> ClipInfo:
        own, sound = self.pattern, (RECORDING, RECORDING, "train", 0)
        facts = own.bpm, round(own.duration_s, 4), own.performance, own.style
        return ClipInfo(own.name, own.name, *sound, *facts, digest(own.fingerprint), own.beats)

    def audio(self) -> Array:
        audio, time_s = (
            np.zeros(sample_count(self.info().duration), "f4"),
            np.arange(4000) / SAMPLE_RATE,
        )
        for start, _, key, velocity, *_ in self.pattern.notes.tolist():
            noise = np.convolve(
                generator_for(key).normal(size=4000), np.ones(1 + 2 * (51 - key)), "same"
            )
            place = audio[sample_count(start) :][:4000]
            place += (velocity * noise * np.exp(-30 * time_s))[: len(place)]
        return audio


def gpu(
    device: str = "auto", *, networks: Sequence[str] = NETWORKS, steps: int = 0, clips: int = 0
) -> Figures:
    """Train each network twice, and evaluate it. A CPU gets less of both than a card."""
    say(try_device(device))
    chosen, grooves = pick_device(device), demo_grooves()
    steps, clips = steps or (8 if chosen == _CPU else 50), clips or (48 if chosen == _CPU else 384)
    patterns = [replace(grooves[n % len(grooves)], name=f"clip{n}") for n in range(clips)]
    with TemporaryDirectory() as scratch:
        render(list(map(NoiseClip, patterns)), Path(scratch, "data"), Layout(), Workers(1))
        found = {}
        for name in networks:
            found[name] = own = _figures(name, Path(scratch), chosen, steps)
            say(
                f"{name}: two trainings {'agree' if own['repeats'] else 'DIFFER'}; gradients "
                f"{'agree with' if own['agrees_with_cpu'] else 'DIFFER from'} the CPU's; "
                f"{own['steps_a_second']} steps and {own['audio_hours_a_second']} hours a second"
            )
    with repeatable(chosen):
        return {"device": device_name(chosen), "steps": steps, "networks": found}


def _figures(name: str, scratch: Path, device: torch.device, steps: int) -> Figures:
    data, budget = Dataset(scratch / "data"), {"epochs": 1, "steps_per_epoch": steps}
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
    hours, evaluating_s = data.manifest["duration"].sum() / 3600, time.perf_counter() - started
    own, wanted = (_gradient(second / CHECKPOINT, data, place) for place in (device, _CPU))
    error = float((own - wanted).abs().max() / wanted.abs().max())
    return {
        "repeats": (first / CHECKPOINT).read_bytes() == (second / CHECKPOINT).read_bytes(),
        "agrees_with_cpu": error <= TOLERANCE,
        "gradient_error": float(f"{error:.2g}"),
        "validation_loss": json.loads((second / SUMMARY).read_text())["history"][0][
            "validation_loss"
        ],
        "steps_a_second": round(steps / training_s, 1),
        "audio_hours_a_second": round(hours / evaluating_s, 3),
    }


def _gradient(checkpoint: Path, data: Dataset, device: torch.device) -> torch.Tensor:
    """Without dropout: devices draw other random numbers, so whole trainings cannot agree."""
    network = load_checkpoint(checkpoint)[0].to(device)
    with repeatable(device, strict=True):
        Windows(data, 0, 560).draw(4, 0).loss(network, device).backward()
    return torch.cat([weight.grad.flatten().cpu() for weight in network.parameters()])
