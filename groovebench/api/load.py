"""`load`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from torch import nn

from groovebench.api.check import target_of
from groovebench.board.weights import find_trained
from groovebench.io.files import AnyPath
from groovebench.networks.checkpoint import load_checkpoint


def load(
    entry: str | Callable[..., Any],
    track: str | None = None,
    *,
    model: str | Callable[..., Any] | None = None,
    results: AnyPath = "results",
    work: AnyPath = "work",
) -> nn.Module:
    """Return the trained network of a published or local entry, in evaluation mode.

    It is the first fold of the first seed, and takes features (batch, bands, frames) to logits.
    Its attribute `decoder_settings` has the arguments of `decode` that were tuned for it. The
    benchmark pads each clip with zeros to a multiple of 50 frames. Do that too, to get exactly the
    predictions of the record.

    `entry` is NAME, NAME@DIVISION or NAME@quick, or the class that you gave to `bench`. `model` is
    that class, or its "FILE.py:NAME", if you entered it under another name from elsewhere.

    >>> network = load("inv_dense")
    >>> features = open_dataset("octaves", split="test")[0]["features"]
    >>> beats = decode(network(features[None]), **network.decoder_settings)
    """
    trained = find_trained(
        target_of(entry),
        spec=None if model is None else target_of(model),
        track=track,
        results=Path(results),
        work=Path(work),
    )
    network, info = load_checkpoint(trained.result.weights, trained.spec)
    network.decoder_settings = info.decoder  # type: ignore[assignment]
    return network
