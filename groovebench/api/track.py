"""`track`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from groovebench.errors import GroovebenchError
from groovebench.io.audio import conform, read_audio
from groovebench.tracking.tracker import Tracker, Tracking, within_memory
from groovebench.units import Array


def track(
    audio: str | os.PathLike[str] | Array,
    sample_rate: float | None = None,
    *,
    tempo: float | tuple[float, float] | str | None = None,
    metre: int | None = None,
    downbeat: float | Sequence[float] | None = None,
    steady: bool = False,
    commercial: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    model: str | None = None,
    device: str = "cpu",
) -> Tracking:
    """Find the beats of an audio file, or of an array with its `sample_rate` in Hz.

    An array is (frames,), (frames, channels) or (channels, frames). `tempo` is a known tempo in
    BPM, or a range, as (90, 130) or "90-130"; `metre` is the known number of beats in a bar,
    and `downbeat` one or more known bar lines in seconds. `steady` asks for one constant grid.
    The default weights may be used for any purpose, which `commercial=True` makes explicit.
    `commercial=False` takes weights that learnt from more music, under CC BY-NC 4.0.
    `checkpoint` replaces the packaged model. It is the name of a network on the board, or a
    .safetensors file; `model` ("FILE.py:NAME") is its class, if that is your own.

    >>> track("song.wav", tempo=(90, 130)).downbeats
    """
    path = Path(audio) if isinstance(audio, str | os.PathLike) else None
    if path is None and sample_rate is None:
        raise GroovebenchError("An array needs its sample rate: track(samples, 44100).")
    tracker = make_tracker(
        tempo=tempo,
        metre=metre,
        downbeat=downbeat,
        steady=steady,
        commercial=commercial,
        checkpoint=checkpoint,
        model=model,
        device=device,
    )
    with within_memory(path or "The audio"):
        return tracker.analyse(read_audio(path) if path else conform(audio, sample_rate)).tracking


def make_tracker(
    *, checkpoint: str | os.PathLike[str] | None = None, model: str | None = None, **options: Any
) -> Tracker:
    """Takes the options of `track`."""
    if checkpoint is not None and _is_a_name(os.fspath(checkpoint)):
        from groovebench.board.weights import find_trained  # it imports torch, which is slow

        trained = find_trained(
            os.fspath(checkpoint), spec=model, results=Path("results"), work=Path("work")
        )
        checkpoint, model = trained.result.weights, trained.spec
    return Tracker(checkpoint=checkpoint, model=model, **options)


def _is_a_name(checkpoint: str) -> bool:
    return not (Path(checkpoint).is_file() or checkpoint.lower().endswith(".safetensors"))
