"""Choosing a model's decoder settings on validation data, by one rule for all models."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter
from torch import nn

from groovebench.dataset.reader import Dataset
from groovebench.decoding.decoder import Decodable, DecoderSettings
from groovebench.decoding.grid import Decoding
from groovebench.evaluation.metrics import f1
from groovebench.networks.inference import clip_logits
from groovebench.system.gpus import host_threads
from groovebench.system.prefetch import prefetch_map
from groovebench.units import Array


def tune_decoder(
    network: nn.Module,
    validation: Dataset,
    grid: Decoding,
    evidence_of: Callable[[Array, Array], Decodable],
    trim_s: float,
    base: DecoderSettings,
) -> DecoderSettings:
    """Return the point of the grid where F1, averaged with that of its neighbourhood, is best.

    The neighbourhood settles the many ties, and keeps a lucky point from winning. `base` says
    which decoder it is, and has its other settings; `evidence_of` takes logits and features.
    """
    pairs = product(sorted(grid.sigmas), sorted(grid.tempo_penalties))
    candidates = [replace(base, sigma=sigma, tempo_penalty=penalty) for sigma, penalty in pairs]
    rows, totals = list(validation.manifest.itertuples()), np.zeros(len(candidates))
    clips = [validation.features(row) for row in rows]

    def scores(clip: tuple[int, Array]) -> list[float]:
        evidence, reference = evidence_of(clip[1], clips[clip[0]]), rows[clip[0]].downbeats
        return [f1(reference, evidence.decode(c).downbeats, trim_s) for c in candidates]

    threads = host_threads(next(network.parameters()).device)
    for own in prefetch_map(scores, clip_logits(network, clips), threads):
        totals += own
    table = totals.reshape(len(grid.sigmas), -1)
    return candidates[int((table + uniform_filter(table, 3, mode="nearest")).argmax())]
