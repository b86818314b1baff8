"""Finding recordings that share a stretch of the same audio.

Each frame becomes 24 bits that say where the spectrum rises or falls, after Haitsma and Kalker
(ISMIR 2002). Copies share many exact codes at one time offset, whatever their level or codec.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from groovebench.units import Array

_LEAST_MATCHES = 12
_NEIGHBOURS = 8


def frame_codes(features: Array) -> Array:
    """Take (frames, 64) features to one code a frame; silence is 0."""
    bands = uniform_filter1d(features[:, 2:52].astype(np.float32), 12, axis=0)
    slopes = np.diff(bands.reshape(len(bands), 25, 2).sum(axis=2), axis=1)
    return np.asarray((slopes[6:] - slopes[:-6] > 1e-4) @ (1 << np.arange(24)))


def duplicate_groups(codes: Sequence[Array]) -> Array:
    """Return a group number for each recording."""
    owner = np.repeat(np.arange(len(codes)), [len(frames) for frames in codes])
    frame = np.concatenate([np.arange(len(frames)) for frames in codes])
    code = np.concatenate(codes)
    order = np.argsort(code, kind="stable")
    order = order[code[order] > 0]
    votes = []
    for gap in range(1, _NEIGHBOURS + 1):
        a, b = order[:-gap], order[gap:]
        same = (code[a] == code[b]) & (owner[a] != owner[b])
        a, b = a[same], b[same]
        votes.append(np.stack([owner[a], owner[b], (frame[a] - frame[b]) // 3, code[a]], axis=1))
    # A code counts once for a pair and offset, so a held or repeated sound cannot outvote.
    distinct = np.unique(np.concatenate(votes), axis=0)
    places, counts = np.unique(distinct[:, :3], axis=0, return_counts=True)
    first, second = places[counts >= _LEAST_MATCHES, :2].T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(len(codes), len(codes)))
    return np.asarray(connected_components(graph, directed=False)[1])
