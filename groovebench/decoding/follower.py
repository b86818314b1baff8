"""A decoder that follows the player: the tempo may change at any beat, the metre at any bar line.

It finds the beats first, as the paper's decoder would find bars of one beat, at twice the frame
rate. Then it groups them into bars. Both steps are exact; tests compare them with plain forms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.special import logsumexp

from groovebench.decoding.decoder import Decodable, DecoderSettings, Evidence, best_path
from groovebench.decoding.follower_bars import number_beats
from groovebench.decoding.observations import LARGEST_LOGIT, tempo_weights, window_sums
from groovebench.decoding.states import BarSpace
from groovebench.music import Beats
from groovebench.system.threads import spread
from groovebench.units import EVENT_FRAMES, FRAME_RATE, Array, tempo_position

STEPS = 2  # in a frame: whole frames are 4% of a beat at 120 BPM
_TEMPO_BLUR = 0.6  # bins; a network marks the tempo of four beats, and one beat may differ
_STEADY_BIASES, _FREE_BIASES = (1, 30, 1000), (1, 30)  # times sigma, which favours faster beats
_USUAL_ODDS = np.log(1 / 3)  # of a downbeat, before any is heard
_SAME_S = 0.05
_SAME_SHARE = 0.95
_FAST_BEAT = 60 / 140 * FRAME_RATE * STEPS

BarOdds = Callable[[Array], Array]  # beat times to the log odds that each is a downbeat


@dataclass(frozen=True)
class FollowerSettings(DecoderSettings):
    """A free player's changes of tempo cost only `rubato_penalty`, but each beat `rubato_cost`.

    A change of metre costs `metre_cost`, and each beat in a bar of neither three nor four
    `rare_cost`. In the choice among hypotheses of the beats, their bars count `bar_weight` times.
    Beats lose `fast_cost` of their log odds for each octave that they are faster than 140 BPM.
    Beside the bar networks, the logits have the weight `heard_share` in the odds of a downbeat.
    """

    rubato_penalty: float = 20.0
    rubato_cost: float = 2.0
    metre_cost: float = 12.0
    rare_cost: float = 0.15
    bar_weight: float = 8.0
    fast_cost: float = 0.0
    heard_share: float = 0.0

    def evidence(self, logits: Array, spaces: Sequence[BarSpace]) -> Decodable:
        return evidence_for(logits, spaces, self)


@dataclass(frozen=True, eq=False)
class Hypothesis(Beats):
    """Beats with the log odds, by which they were numbered, that each is a downbeat."""

    odds: Array


def evidence_for(
    logits: Array,
    spaces: Sequence[BarSpace],
    settings: DecoderSettings,
    bars: BarOdds | None = None,
) -> Decodable:
    """A network that marks only downbeats has no beats to follow."""
    if isinstance(settings, FollowerSettings) and len(logits) > 1:
        return Follower(logits, spaces, bars, settings.fast_cost)
    return Evidence(logits, spaces)


def beat_space(space: BarSpace) -> BarSpace:
    """The same tempi, as bars of one beat whose lengths are in steps."""
    return BarSpace(1, space.min_bpm / STEPS, space.max_bpm / STEPS, space.lengths_per_octave)


def _weights(lengths: Array, tempi: int) -> Array:
    position = tempo_position(lengths / STEPS / FRAME_RATE, tempi)
    return np.asarray(gaussian_filter1d(tempo_weights(position, tempi), _TEMPO_BLUR, axis=0))


def beat_ratios(logits: Array, space: BarSpace, fast_cost: float = 0) -> Array:
    """Take (kinds, tempi, frames) to the log ratios (1, steps, lengths) of any beat."""
    weights = _weights(space.lengths, logits.shape[1])
    weights *= np.exp(-fast_cost * np.log2(_FAST_BEAT / space.lengths).clip(0))
    odds = np.exp(np.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT, dtype=np.float32)).sum(axis=0)
    # The window's five steps are half of a beat's 0.1 s, so they see the mean of three frames.
    by_frame = uniform_filter1d(np.log(odds.T @ weights), 3, axis=0)
    ratios = by_frame.repeat(STEPS, axis=0)
    ratios[1:-1:STEPS] += by_frame[1:]
    ratios[1:-1:STEPS] /= 2
    return np.asarray(ratios[None])


class Follower:
    """One clip's logits (2, tempi, frames). `spaces` give the metres, and share their tempi.

    `bars` judges the beats that are found. Without it, the logits do.
    """

    def __init__(
        self,
        logits: Array,
        spaces: Sequence[BarSpace],
        bars: BarOdds | None = None,
        fast_cost: float = 0,
    ) -> None:
        self._metres = [space.metre for space in spaces]
        self._space = beat_space(spaces[0])
        self._sums = window_sums(beat_ratios(logits, self._space, fast_cost))
        self._logits = logits
        self._bars = bars

    def paths(self, settings: FollowerSettings) -> list[tuple[float, Array]]:
        """Scores and beats, as (first step, length), of a steady and a free player, best first.

        If a bar network can choose among them, each also plays with a bias to faster beats.
        """
        steps = STEPS * self._logits.shape[-1]
        ways = [(settings.tempo_penalty, 0.0, bias) for bias in _STEADY_BIASES]
        ways += [(settings.rubato_penalty, settings.rubato_cost, bias) for bias in _FREE_BIASES]

        def played(way: tuple[float, float, int]) -> tuple[float, Array]:
            penalty, cost, bias = way
            biased = DecoderSettings(settings.sigma * bias, penalty)
            score, path = best_path(self._sums, self._space, biased)
            rewarded = np.diff((path[:, :1] + [0, EVENT_FRAMES]).clip(0, steps)).sum()
            return score - rewarded * np.log(bias) - cost * len(path), path

        found = spread(played, [way for way in ways if self._bars or way[-1] == 1])
        return sorted(found, key=lambda pair: -pair[0])

    def decode(self, settings: DecoderSettings, margin_s: float = 0) -> Hypothesis:
        """Return the numbered beats, from `margin_s` before time 0."""
        assert isinstance(settings, FollowerSettings)
        hypotheses: list[tuple[float, Hypothesis]] = []
        paths = self.paths(settings)
        for score, path in paths if self._bars else paths[:1]:
            frames = (path[:, 0] + EVENT_FRAMES // 2) / STEPS
            inside = (frames >= -margin_s * FRAME_RATE) & (frames < self._logits.shape[-1])
            frames = frames[inside]
            times = frames / FRAME_RATE
            if any(_agree(times, beats.times) for _, beats in hypotheses):
                continue
            odds = self._downbeat_odds(frames, path[inside, 1])
            if self._bars:
                odds = settings.heard_share * odds + (1 - settings.heard_share) * self._bars(times)
            bars, numbers = number_beats(
                odds, self._metres, settings.metre_cost, settings.rare_cost
            )
            bars -= _USUAL_ODDS * np.sum(numbers == 1)
            hypotheses.append(
                (score + settings.bar_weight * bars, Hypothesis(times, numbers, odds))
            )
        return max(hypotheses, key=lambda pair: pair[0])[1]

    def _downbeat_odds(self, frames: Array, lengths: Array) -> Array:
        """The log odds of each beat being a downbeat, at the tempo of that beat."""
        _, tempi, count = self._logits.shape
        near = (np.rint(frames).astype(int) + np.array([[-1], [0], [1]])).clip(0, count - 1)
        weights = _weights(lengths, tempi)[:, None]
        downbeat, other = logsumexp(self._logits[..., near], axis=1, b=weights).mean(axis=1)
        return np.asarray(downbeat - other)


def _agree(times: Array, others: Array) -> bool:
    """Whether two hypotheses are too alike to be worth judging both."""
    if not (len(times) and len(others)):
        return len(times) == len(others)
    places = np.interp(times, others, np.arange(len(others)))
    shared = np.sum(np.abs(times - others[np.rint(places).astype(int)]) < _SAME_S)
    return bool(shared >= _SAME_SHARE * max(len(times), len(others)))
