"""Choosing a model's decoder settings on validation data, by one rule for all models."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter
from torch import nn

from groovebench.dataset.reader import Dataset
from groovebench.decoding.decoder import Decodable, DecoderSettings
from groovebench.decoding.grid import Decoding
from groovebench.decoding.registry import find_decoder
from groovebench.evaluation.metrics import f1
from groovebench.networks.checkpoint import load_checkpoint, save_checkpoint
from groovebench.networks.inference import clip_logits
from groovebench.system.devices import repeatable
from groovebench.system.gpus import host_threads, worker_device
from groovebench.system.prefetch import prefetch_map
from groovebench.units import Array


def tune_decoder(
    network: nn.Module,
    validation: Dataset,
    grid: Decoding,
    decoder: DecoderSettings,
    evidence_of: Callable[[Array, Array], Decodable],
    trim_s: float,
) -> dict[str, float]:
    """Return `decoder`'s settings at the best point of the grid, as a checkpoint stores them.

    A point counts with its F1 and that of its neighbourhood, which settles the many ties and keeps
    a lucky point from winning. `evidence_of` takes a clip's logits and features.
    """
    pairs = product(sorted(grid.sigmas), sorted(grid.tempo_penalties))
    candidates = [replace(decoder, sigma=sigma, tempo_penalty=cost) for sigma, cost in pairs]
    clips = list(validation.manifest.itertuples())
    features = [validation.features(clip) for clip in clips]

    def score_candidates(clip: tuple[int, Array]) -> list[float]:
        index, logits = clip
        evidence = evidence_of(logits, features[index])
        answers = (evidence.decode(candidate).downbeats for candidate in candidates)
        return [f1(clips[index].downbeats, answer, trim_s) for answer in answers]

    threads = host_threads(next(network.parameters()).device)
    totals = np.zeros(len(candidates))
    for scores in prefetch_map(score_candidates, clip_logits(network, features), threads):
        totals += scores
    table = totals.reshape(len(grid.sigmas), -1)
    smoothed = table + uniform_filter(table, 3, mode="nearest")
    best = candidates[int(smoothed.round(6).argmax())]  # of equal points, the first
    return {name: value for name, value in asdict(best).items() if value}  # 0 is a default


@dataclass(frozen=True)
class Tuner:
    """What a track allows: the settings to choose from, its metres, and the seconds not scored."""

    grid: Decoding
    metres: tuple[int, ...]
    trim_s: float

    def tune(self, trained: Path, spec: str, validation: Dataset, tuned: Path, device: str) -> None:
        """Write the checkpoint `trained` again as `tuned`, with the decoder that suits it."""
        network, info = load_checkpoint(trained, spec)
        decoder = find_decoder(self.grid.decoder, {})
        decoder = replace(decoder, lengths_per_octave=self.grid.lengths_per_octave)
        spaces = decoder.spaces(self.metres)

        def evidence_of(logits: Array, features: Array) -> Decodable:
            return decoder.evidence(logits, spaces)

        with repeatable(place := worker_device(device)):
            network.to(place)
            best = tune_decoder(network, validation, self.grid, decoder, evidence_of, self.trim_s)
        info = info.model_copy(update={"decoder_name": self.grid.decoder, "decoder": best})
        save_checkpoint(tuned, network.state_dict(), info)
