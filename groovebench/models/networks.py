"""Building a network by name, and the contract that every network keeps.

A network takes features (batch, bands, frames) and returns logits in one of three shapes:

- (batch, frames): downbeats;
- (batch, tempi, frames): downbeats at tempi spread evenly in octaves from 240 down to 30 BPM;
- (batch, 1 or 2, tempi, frames): downbeats, then the other beats. `tempi` may be 1.
"""

import inspect
from collections.abc import Callable
from typing import Any

from torch import Tensor, nn

from groovebench.base.errors import GroovebenchError, describe
from groovebench.base.plugins import load_object, source_digest
from groovebench.dataset.features import MEL_BANDS
from groovebench.models.bar_network import BarNetwork, WithBars
from groovebench.models.devices import device_fault
from groovebench.models.inv_plus import InvariantPlus
from groovebench.models.note_network import NoteNetwork, WithNotes
from groovebench.models.paper_networks import Dilated, Invariant
from groovebench.models.tcn import TemporalConvNet
from groovebench.models.transformer import Transformer

Config = dict[str, Any]

_PLUS = {"width": 24, "narrow": 16, "spans": [4, 8, 8], "tempi": 25, "music": False, "dropout": 0.1}
_MUSIC = _PLUS | {"width": 28, "spans": [4, 8, 8, 8], "tempi": 20, "music": True, "dropout": 0.0}
_BEATS = _MUSIC | {"spans": [4, 8], "tempi": 25, "dropout": 0.1}
_BARS = {"width": 48, "chords": 12, "blocks": 2}
_NOTES = {"timbres": 48, "ear": 128, "trunk": 80}
BUILT_IN: dict[str, tuple[Callable[..., nn.Module], Config]] = {
    "inv": (Invariant, {"onset_channels": [32] * 3, "rhythm_channels": [16, 16]}),
    "noinv": (Dilated, {"onset_channels": [32] * 3, "rhythm_channels": [64] * 3}),
    "inv_large": (Invariant, {"onset_channels": [64, 64, 32], "rhythm_channels": [28, 28, 17]}),
    "noinv_large": (
        Dilated,
        {"onset_channels": [64, 64, 32], "rhythm_channels": [120, 120, 120, 96]},
    ),
    "tcn": (TemporalConvNet, {"channels": 20, "layers": 8, "dropout": 0.1}),
    "transformer": (Transformer, {"width": 64, "layers": 3, "heads": 4, "dropout": 0.1}),
    "inv_plus": (InvariantPlus, _PLUS),
    "noinv_plus": (InvariantPlus, _PLUS | {"invariant": False}),
    "inv_plus_music": (InvariantPlus, _MUSIC),
    # The packaged tracker's three networks, the first two together, and all of them.
    "inv_plus_beats": (InvariantPlus, _BEATS),
    "bar_network": (BarNetwork, _BARS),
    "note_network": (NoteNetwork, _NOTES),
    "inv_plus_bars": (WithBars, _BEATS | {"members": 1, "bars": _BARS}),
    "inv_plus_notes": (WithNotes, _BEATS | {"members": 1, "bars": _BARS, "notes": _NOTES}),
}


def build_network(spec: str, config: Config | None = None) -> nn.Module:
    """Build a built-in network by name, or a user's from "FILE.py:NAME" with no arguments."""
    if spec in BUILT_IN:
        kind, default = BUILT_IN[spec]
        return kind(**(default if config is None else config))
    kind = load_object(spec)
    try:
        network = kind()
    except Exception as error:
        raise device_fault(error) or GroovebenchError(
            f"{spec} cannot be built ({describe(error)}). Give every argument a default."
        ) from error
    if not isinstance(network, nn.Module):
        raise GroovebenchError(f"{spec} does not build a torch.nn.Module. Derive it from one.")
    return network


def config_of(spec: str) -> Config:
    return BUILT_IN[spec][1] if spec in BUILT_IN else {}


def identity_of(spec: str) -> object:
    """What must stay the same for a stored training run to be this network's."""
    return (spec, config_of(spec)) if spec in BUILT_IN else source_digest(spec)


def bands_of(network: nn.Module) -> int:
    return int(getattr(network, "bands", MEL_BANDS))


def count_parameters(network: nn.Module) -> int:
    return sum(parameter.numel() for parameter in network.parameters())


def run_network(network: nn.Module, features: Tensor, lengths: Tensor) -> Tensor:
    """Return logits as (batch, kinds, tempi, frames). `lengths` is passed on if wanted."""
    name = type(network).__name__
    extra = (
        {"lengths": lengths} if "lengths" in inspect.signature(network.forward).parameters else {}
    )
    batch, _, frames = features.shape
    try:
        logits = network(features[:, : bands_of(network)], **extra)
    except Exception as error:
        raise device_fault(error) or GroovebenchError(
            f"{name} fails on features of shape ({batch}, {bands_of(network)}, {frames}) "
            f"({describe(error)}). It must take (batch, bands, frames) with any number of frames."
        ) from error
    shape = tuple(logits.shape) if isinstance(logits, Tensor) else ()
    fits = 2 <= len(shape) <= 4 and (shape[0], shape[-1]) == (batch, frames)
    if not fits or (len(shape) == 4 and shape[1] > 2):
        raise GroovebenchError(
            f"{name} returned {shape or type(logits).__name__} for {batch} clips of {frames} "
            f"frames. Return one tensor of shape ({batch}, {frames}) or ({batch}, tempi, "
            f"{frames}): keep time last, and pad convolutions so that no frame is lost."
        )
    canonical: Tensor = logits.reshape(batch, shape[1] if len(shape) == 4 else 1, -1, frames)
    return canonical
