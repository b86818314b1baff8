"""The model that a tracker listens with. Only another checkpoint or device imports torch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from groovebench.dataset.features import ALL_BANDS
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.registry import find_decoder
from groovebench.errors import GroovebenchError
from groovebench.networks.chunks import in_chunks
from groovebench.networks.packaged.bar_layers import Weights, bar_networks
from groovebench.networks.packaged.inv_plus_numpy import NumpyPlus
from groovebench.networks.packaged.note_layers import CONTEXT_FRAMES, NUMPY, beat_logits, fuse
from groovebench.networks.tensor_file import checkpoint_header, read_tensor_file
from groovebench.system.paths import PACKAGE
from groovebench.system.threads import spread
from groovebench.units import Array

PACKAGED_MODEL = PACKAGE / "tracking" / "commercial.safetensors"  # learnt from free music alone
NON_COMMERCIAL_MODEL = PACKAGED_MODEL.with_name("non_commercial.safetensors")
LICENCES = {PACKAGED_MODEL: "MIT", NON_COMMERCIAL_MODEL: "CC-BY-NC-4.0"}


@dataclass(frozen=True)
class LoadedModel:
    """`logits` takes (frames, `bands`) features to (kinds, tempi, frames).

    `bars` are the weights of its bar networks, if it has any.
    """

    bands: int
    logits: Callable[[Array], Array]
    decoder: DecoderSettings
    bars: Sequence[Weights] = ()


@lru_cache(maxsize=2)
def load_packaged(device: str, path: Path = PACKAGED_MODEL) -> LoadedModel:
    if device.lower() != "cpu":
        return load_with_torch(path, None, device)
    weights, header = read_tensor_file(path, "np")
    beats = NumpyPlus(weights, header["config"]["spans"], header["config"]["tempi"])
    notes = {
        name.removeprefix("notes."): values
        for name, values in weights.items()
        if name.startswith("notes.")
    }

    def logits(features: Array) -> Array:
        networks = beats, lambda heard: beat_logits(NUMPY, notes, heard[None].astype(np.float32))
        first, second = spread(lambda network: network(features), networks)
        return np.asarray(fuse(np, first[None], second)[0])

    whole = partial(in_chunks, logits, context=max(beats.context_frames, CONTEXT_FRAMES))
    decoder = find_decoder(checkpoint_header(header)["decoder_name"], header["decoder"])
    return LoadedModel(ALL_BANDS, whole, decoder, bar_networks(weights))


def load_with_torch(path: Path, spec: str | None, device: str) -> LoadedModel:
    from groovebench.networks.checkpoint import load_checkpoint
    from groovebench.networks.contract import bands_of
    from groovebench.networks.inference import recording_logits
    from groovebench.networks.packaged.bar_network import bars_of
    from groovebench.system.devices import naming_device_faults, pick_device

    network, info = load_checkpoint(path, spec)
    if not info.decoder:
        raise GroovebenchError(
            f"The decoder of {path} was never tuned, so it would track badly. {_tuned_one(path)}"
        )
    bars = bars_of(network)
    with naming_device_faults():
        logits = partial(recording_logits, network.to(pick_device(device)))
    try:
        decoder = find_decoder(info.decoder_name, info.decoder)
    except GroovebenchError as error:
        raise GroovebenchError(f"{path}: {error}") from None
    return LoadedModel(bands_of(network), logits, decoder, bars)


def _tuned_one(path: Path) -> str:
    """Say where the same weights are stored with their decoder's settings."""
    run = path.absolute().parent
    tuned = run.parent.parent / "scores" / run.name / path.name
    if run.parent.name == "models" and tuned.is_file():
        return f"Use {tuned}, which has the same weights."
    return "Use the checkpoint that `bench` or the stage `evaluate` writes into scores/."
