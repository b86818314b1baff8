"""The model that a tracker listens with. Only another checkpoint or device imports torch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from groovebench.base.arrays import Array
from groovebench.base.paths import PACKAGE
from groovebench.dataset.features import ALL_BANDS
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.follower import FollowerSettings, stored_settings
from groovebench.models.plus_numpy import NumpyPlus
from groovebench.models.tensor_file import read_tensor_file

PACKAGED_MODEL = PACKAGE / "tracking" / "model.safetensors"
# The file holds the board's decoder. `python -m benchmarks.tracker_study decoder` compares the two.
PACKAGED_DECODER = FollowerSettings(sigma=0.03, tempo_penalty=200)


@dataclass(frozen=True)
class LoadedModel:
    """`logits` takes (frames, `bands`) features to (kinds, tempi, frames)."""

    bands: int
    logits: Callable[[Array], Array]
    decoder: DecoderSettings


@lru_cache(maxsize=1)
def load_packaged(device: str) -> LoadedModel:
    if device.lower() != "cpu":
        return replace(load_with_torch(PACKAGED_MODEL, None, device), decoder=PACKAGED_DECODER)
    weights, header = read_tensor_file(PACKAGED_MODEL, "np")
    network = NumpyPlus(weights, header["config"]["spans"], header["config"]["tempi"])
    return LoadedModel(ALL_BANDS, network, PACKAGED_DECODER)


def load_with_torch(path: Path, spec: str | None, device: str) -> LoadedModel:
    from groovebench.models.checkpoint import load_checkpoint
    from groovebench.models.devices import naming_device_faults, pick_device
    from groovebench.models.inference import recording_logits
    from groovebench.models.networks import bands_of

    network, info = load_checkpoint(path, spec)
    with naming_device_faults():
        logits = partial(recording_logits, network.to(pick_device(device)))
    return LoadedModel(bands_of(network), logits, stored_settings(info.decoder))
