import numpy as np
from numpy.typing import NDArray


def loudest_comb(audio: NDArray[np.float32], sample_rate: int) -> NDArray[np.float64]:
    """Return the steady bar lines, in seconds, at which the sound grows most."""
    hop = sample_rate // 50
    level = np.abs(audio[: len(audio) // hop * hop]).reshape(-1, hop).mean(axis=1)
    rise = np.convolve(np.maximum(np.diff(level, prepend=0), 0), np.ones(3), "same")
    combs = [(bar, first) for bar in range(70, 180) for first in range(min(bar, len(rise)))]
    bar, first = max(combs, key=lambda comb: rise[comb[1] :: comb[0]].mean())
    return np.arange(first, len(rise), bar) * hop / sample_rate
