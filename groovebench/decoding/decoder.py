"""The paper's decoder: from a network's logits to numbered beats.

It finds the likeliest sequence of bars under a hidden Markov model. `states.py` has that model's
bar lengths and transitions, `observations.py` what the logits say for each, and `viterbi.py` the
search.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from groovebench.decoding.observations import log_ratios, window_sums
from groovebench.decoding.states import BarSpace
from groovebench.decoding.viterbi import best_bars
from groovebench.music import Beats
from groovebench.units import EVENT_FRAMES, FASTEST_BPM, FRAME_RATE, SLOWEST_BPM, Array


@dataclass(frozen=True)
class DecoderSettings:
    """`sigma` rewards each beat, so a large one favours fast tempi; the default is the paper's.

    A tempo change by the factor r costs `tempo_penalty` * |ln r|. The decoder chooses among
    `lengths_per_octave` bar lengths. With too few, a steady slow bar must keep changing its tempo.
    """

    sigma: float = round(BarSpace().paper_sigma, 1)
    tempo_penalty: float = 100.0
    lengths_per_octave: float = field(default=BarSpace.lengths_per_octave, kw_only=True)

    def spaces(
        self, metres: Sequence[int], min_bpm: float = SLOWEST_BPM, max_bpm: float = FASTEST_BPM
    ) -> list[BarSpace]:
        return [BarSpace(metre, min_bpm, max_bpm, self.lengths_per_octave) for metre in metres]

    def evidence(self, logits: Array, spaces: Sequence[BarSpace]) -> "Decodable":
        """Prepare a clip for decoding. Another decoder is a subclass that overrides this."""
        return Evidence(logits, spaces)


class Decodable(Protocol):
    def decode(self, settings: DecoderSettings, margin_s: float = 0) -> Beats: ...


def best_path(sums: Array, space: BarSpace, settings: DecoderSettings) -> tuple[float, Array]:
    """Return the best path's score, and its bars as rows of (first frame, length).

    `sums` come from `window_sums`.
    """
    # Going from length p to length q has the log probability stay[p] - |place[p] - place[q]|.
    stay = space.transitions(settings.tempo_penalty).diagonal().copy()
    place = settings.tempo_penalty * np.log(space.lengths)
    starts = space.beat_starts(kinds=len(sums))
    reward = np.log(settings.sigma)
    score, bars = best_bars(sums, space.lengths, starts, stay, place, reward, EVENT_FRAMES)
    return score, bars


class Evidence:
    """One clip's logits (kinds, tempi, frames), ready to be decoded under any settings.

    The kinds are downbeats and, if the network marks them, the other beats. `spaces` has one
    entry for each metre to choose from.
    """

    def __init__(self, logits: Array, spaces: Sequence[BarSpace] = (BarSpace(),)) -> None:
        self._frames = logits.shape[-1]
        self._sums = {space: window_sums(log_ratios(logits, space)) for space in spaces}

    def best_path(self, space: BarSpace, settings: DecoderSettings) -> tuple[float, Array]:
        return best_path(self._sums[space], space, settings)

    def decode(self, settings: DecoderSettings, margin_s: float = 0) -> Beats:
        """Return the best path's beats in the best metre, from `margin_s` before time 0."""
        paths = {space.metre: self.best_path(space, settings) for space in self._sums}
        metre = max(paths, key=lambda metre: paths[metre][0])
        starts, lengths = paths[metre][1].T
        # A bar's first frame opens the window of its downbeat, which lies in the window's middle.
        downbeats = starts + EVENT_FRAMES // 2
        frames = downbeats[:, None] + lengths[:, None] * np.arange(metre) / metre
        numbers = np.tile(np.arange(1, metre + 1), len(starts))
        beats = Beats(frames.ravel() / FRAME_RATE, numbers)
        return beats.within(-margin_s, self._frames / FRAME_RATE)
