"""Training with learning-rate reduction on a plateau and early stopping; seeded and resumable."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from groovebench.dataset.reader import Dataset
from groovebench.errors import GroovebenchError
from groovebench.io.files import write_json
from groovebench.networks.catalogue import BUILT_IN, config_of
from groovebench.networks.checkpoint import CheckpointInfo, save_checkpoint
from groovebench.networks.contract import bands_of, build_network, count_parameters
from groovebench.networks.tensor_file import read_header
from groovebench.store.key import Key
from groovebench.system.devices import device_name, repeatable
from groovebench.system.gpus import host_threads
from groovebench.system.memory import keep_freed_memory
from groovebench.system.prefetch import prefetch_map
from groovebench.training.batches import Windows
from groovebench.training.settings import Training
from groovebench.training.state import Optimiser, TrainingState, rmsprop
from groovebench.units import FRAME_RATE

CHECKPOINT = "model.safetensors"
SUMMARY = "training.json"
_STATE = "state.safetensors"
_WARM_UP_STEPS = 40
_REDUCTION = 0.4
_LEAST_GAIN = 0.003  # a smaller relative fall in validation loss is a plateau


class DivergedError(GroovebenchError):
    """The loss is no longer a number."""


@dataclass(frozen=True)
class Job:
    """A network to train, on the scales up to `max_scale` either way.

    `windows` makes the batches, and a batch computes its loss. `trial` is the folder of a shorter
    run: if that run's epochs are the first epochs of this one, training continues from there.
    """

    spec: str
    settings: Training
    seed: int = 0
    max_scale: int = 0
    threads: int = 1
    windows: Callable[[Dataset, int, int], Windows] = Windows
    optimiser: Optimiser = rmsprop
    trial: Path | None = None


def schedule(losses: list[float], settings: Training) -> tuple[float, bool]:
    """Return the learning rate after these validation losses, and whether to stop."""
    if settings.anneal:
        left = 1 - len(losses) / settings.epochs
        return settings.learning_rate * left, left <= 0
    rate = settings.learning_rate
    best = math.inf
    waited = 0  # epochs since the loss last fell
    for loss in losses:
        if loss < best * (1 - _LEAST_GAIN):
            best = loss
            waited = 0
        else:
            waited += 1
            if waited % settings.plateau_epochs == 0:
                rate *= _REDUCTION
    return rate, waited >= settings.stop_epochs or len(losses) >= settings.epochs


def train(
    job: Job, data: Dataset, validation: Dataset, folder: Path, device: torch.device, key: Key
) -> None:
    """Write the best weights and a summary to `folder`.

    If `folder` holds a run with the same `key` and clips, training continues from there. Raising
    `epochs` therefore extends a finished run.
    """
    keep_freed_memory()
    with repeatable(device, job.threads, strict=job.spec in BUILT_IN):
        state, windows, held_out = _begin(job, data, validation, device)
        key = key.plus({"its clips": (windows.fingerprint, held_out.fingerprint)})
        key.note_in(folder, f"Training {folder.name}")
        state.resume(folder / _STATE, key.digest, job.settings.epochs)
        if job.trial and not state.history:
            state.resume(job.trial / _STATE, key.digest, job.settings.epochs)
        while True:
            losses = [epoch["validation_loss"] for epoch in state.history]
            rate, finished = schedule(losses, job.settings)
            if finished:
                break
            state.history.append(_epoch(job, state, windows, held_out, rate, device))
            is_best = state.history[-1]["validation_loss"] < min(losses, default=math.inf)
            if is_best or job.settings.anneal:
                state.best = copy.deepcopy(state.average.state_dict())
            state.save(folder / _STATE, key.digest)
        _write_outcome(job, state, folder)


def first_step(job: Job, data: Dataset) -> list[float]:
    """The first batch's losses and gradient norms, which reveal whether a network has changed."""
    device = torch.device("cpu")
    with repeatable(device):
        state, windows, _ = _begin(job, data, data, device)
        batch = windows.draw(job.settings.batch_size, job.seed, 0)
        loss = batch.loss(state.network.train(), device)
        loss.backward()
        gradients = [p.grad.norm() for p in state.network.parameters() if p.grad is not None]
        return torch.stack([loss, batch.loss(state.average, device), *gradients]).tolist()


def epochs_done(folder: Path) -> int:
    """How many epochs the run in `folder` has finished. Another process may ask while it runs."""
    try:
        return len(read_header(folder / _STATE)["history"])
    except (GroovebenchError, KeyError):
        return 0


def step_seed(seed: int, step: int) -> int:
    """The torch seed for one step of the run with this `seed`.

    torch's CPU generator keeps only 32 bits. Multiplying by the golden ratio puts the runs far
    apart in that range, so that they share no step's seed.
    """
    return (seed * 0x9E3779B9 + step) % 2**32


def _begin(
    job: Job, data: Dataset, validation: Dataset, device: torch.device
) -> tuple[TrainingState, Windows, Windows]:
    """The untrained network, and the windows that it trains and validates on."""
    torch.manual_seed(job.seed)
    state = TrainingState(build_network(job.spec).to(device), job.optimiser)
    if bands_of(state.network) > data.bands:
        raise GroovebenchError(
            f"{job.spec} reads {bands_of(state.network)} bands and this track has {data.bands}. "
            "Remove its `bands` attribute."
        )
    frames = round(job.settings.window_s * FRAME_RATE)
    windows = job.windows(data, job.max_scale, frames)
    if host_threads(device):
        windows.label_for(state.average, device)
    return state, windows, job.windows(validation, job.max_scale, frames)


def _epoch(
    job: Job,
    state: TrainingState,
    windows: Windows,
    held_out: Windows,
    rate: float,
    device: torch.device,
) -> dict[str, Any]:
    started = time.perf_counter()
    cpu_started = time.process_time()
    settings = job.settings
    first = len(state.history) * settings.steps_per_epoch
    state.network.train()
    steps = range(first, first + settings.steps_per_epoch)
    # To keep a GPU busy, a thread draws the next batches and losses are read only after the loop.
    draw = partial(windows.draw, settings.batch_size, job.seed)
    batches = prefetch_map(draw, steps, min(host_threads(device), 1))
    losses = []
    for step, batch in zip(steps, batches, strict=True):
        torch.manual_seed(step_seed(job.seed, step))
        # RMSprop's first steps are too long, before it has seen how large gradients are.
        warm = min((step + 1) / _WARM_UP_STEPS, 1)
        state.set_rate(rate * warm)
        state.optimiser.zero_grad()
        if settings.vary_timbre:
            batch = batch.varied(device)
        loss = batch.loss(state.network, device)
        losses.append(loss.detach())
        loss.backward()
        torch.nn.utils.clip_grad_norm_(state.network.parameters(), 1.0)
        state.optimiser.step()
        state.update_average(step)
    values = torch.stack(losses).tolist()
    for step, value in zip(steps, values, strict=True):
        if not math.isfinite(value):
            raise DivergedError(
                f"The loss of {job.spec} became {value} at step {step}. "
                "Normalise its layers, or lower the learning rate."
            )
    with torch.no_grad():
        validation_losses = [batch.loss(state.average, device) for batch in held_out.fixed(16)]
    return {
        "epoch": len(state.history) + 1,
        "train_loss": float(np.mean(values)),
        "validation_loss": float(np.mean(torch.stack(validation_losses).tolist())),
        "learning_rate": rate,
        # On a busy machine, CPU time leaves out the waiting that a one-thread run had to do.
        "seconds": min(time.perf_counter() - started, time.process_time() - cpu_started),
        "device": device_name(device),
    }


def _write_outcome(job: Job, state: TrainingState, folder: Path) -> None:
    # A checkpoint may be shared, so it names the network's file without the user's folders.
    info = CheckpointInfo(network=Path(job.spec).name, config=config_of(job.spec))
    save_checkpoint(folder / CHECKPOINT, state.best, info)
    summary = {
        "version": 1,
        "parameters": count_parameters(state.network),
        "steps": len(state.history) * job.settings.steps_per_epoch,
        "seconds": round(sum(epoch["seconds"] for epoch in state.history), 1),
        "device": " and ".join(dict.fromkeys(epoch["device"] for epoch in state.history)),
        "history": state.history,
    }
    write_json(folder / SUMMARY, summary)
