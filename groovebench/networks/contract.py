"""Building a network by name, and the contract that every network keeps.

A network takes features (batch, bands, frames) and returns logits in one of three shapes:

- (batch, frames): downbeats;
- (batch, tempi, frames): downbeats at tempi spread evenly in octaves from 240 down to 30 BPM;
- (batch, 1 or 2, tempi, frames): downbeats, then the other beats. `tempi` may be 1.

`run_network` brings them all into the last shape, whose second axis is the kind of beat.

A network that sets `context_frames`, its receptive field on each side, tracks long
recordings in pieces.
"""

import inspect

from torch import Tensor, nn

from groovebench.code.loading import load_object
from groovebench.dataset.features import MEL_BANDS
from groovebench.errors import GroovebenchError, describe
from groovebench.networks.catalogue import BUILT_IN, Config
from groovebench.system.devices import device_fault


def build_network(spec: str, config: Config | None = None) -> nn.Module:
    """Build a built-in network by name, or a user's from "FILE.py:NAME" with no arguments."""
    if spec in BUILT_IN:
        class_spec, default_config = BUILT_IN[spec]
        built: nn.Module = load_object(class_spec)(**(default_config if config is None else config))
        return built
    network_class = load_object(spec)
    try:
        network = network_class()
    except Exception as error:
        raise device_fault(error) or GroovebenchError(
            f"{spec} cannot be built ({describe(error)}). Give every argument a default."
        ) from error
    if not isinstance(network, nn.Module):
        raise GroovebenchError(f"{spec} does not build a torch.nn.Module. Derive it from one.")
    return network


def bands_of(network: nn.Module) -> int:
    """How many bands of the features it reads: the mel bands, unless it sets `bands`."""
    return int(getattr(network, "bands", MEL_BANDS))


def count_parameters(network: nn.Module) -> int:
    return sum(parameter.numel() for parameter in network.parameters())


def run_network(network: nn.Module, features: Tensor, lengths: Tensor) -> Tensor:
    """Return logits as (batch, kinds, tempi, frames).

    `lengths` has each clip's number of frames before padding. The network gets it if its `forward`
    has an argument of that name. It stays on the CPU, where torch wants it for packing sequences.
    """
    name = type(network).__name__
    takes_lengths = "lengths" in inspect.signature(network.forward).parameters
    extra = {"lengths": lengths} if takes_lengths else {}
    batch, _, frames = features.shape
    try:
        logits = network(features[:, : bands_of(network)], **extra)
    except Exception as error:
        if "expected device" in str(error) or "same device" in str(error):
            raise GroovebenchError(
                f"{name} mixes tensors on the CPU with those on {features.device} "
                f"({describe(error)}). For a mask, use lengths.to(features.device). "
                "`groovebench check` names any other tensor that stays behind."
            ) from error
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
    kinds = shape[1] if len(shape) == 4 else 1
    canonical: Tensor = logits.reshape(batch, kinds, -1, frames)
    return canonical
