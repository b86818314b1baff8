"""The model, state by state. Tests and benchmarks compare the fast path with it."""

from dataclasses import dataclass

import numpy as np

from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.observations import log_ratios
from groovebench.decoding.states import BarSpace
from groovebench.units import EVENT_FRAMES, Array


@dataclass(frozen=True)
class FullModel:
    """State s at frame t has the log likelihood `densities[t, columns[s]]`."""

    first: Array
    last: Array
    transitions: Array
    columns: Array
    densities: Array

    @classmethod
    def build(cls, logits: Array, space: BarSpace, settings: DecoderSettings) -> "FullModel":
        return cls.of_ratios(log_ratios(logits, space), space, settings)

    @classmethod
    def of_ratios(cls, ratios: Array, space: BarSpace, settings: DecoderSettings) -> "FullModel":
        ratios = ratios.astype(float) + np.log(settings.sigma)
        kinds, frames, count = ratios.shape
        last = np.cumsum(space.lengths) - 1
        first = last - space.lengths + 1
        columns = np.zeros(last[-1] + 1, int)
        for beat, starts in enumerate(space.beat_starts(kinds)):
            for q, state in enumerate(first + starts):
                columns[state : state + EVENT_FRAMES] = 1 + min(beat, 1) * count + q
        densities = np.hstack([np.zeros((frames, 1)), *ratios])
        return cls(first, last, space.transitions(settings.tempo_penalty), columns, densities)

    def viterbi(self) -> tuple[float, Array]:
        """Return the best score and the state at each frame. Any state may come first."""
        score = self.densities[0, self.columns]
        pointers = []
        for densities in self.densities[1:]:
            crossing = score[self.last, None] + self.transitions
            previous = np.arange(len(score)) - 1
            previous[self.first] = self.last[crossing.argmax(axis=0)]
            score = score[previous]
            score[self.first] = crossing.max(axis=0)
            score += densities[self.columns]
            pointers.append(previous)
        path = [int(score.argmax())]
        for previous in reversed(pointers):
            path.append(previous[path[-1]])
        return float(score.max()), np.array(path[::-1])
