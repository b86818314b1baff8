"""How far to trust the beats that were found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import binary_opening
from scipy.special import expit, logsumexp

from groovebench.music import Beats
from groovebench.units import FRAME_RATE, Array, tempo_position

# Fitted to the downbeat F1 of validation clips: `python -m benchmarks confidence_fit` repeats it.
CONFIDENCE_WEIGHTS = (-0.72, 1.4, 4.36)
_HALF_OCTAVE = 2**0.5
_SURE_CONTRAST = 0.65
_SURE_RUN = 4  # beats


@dataclass(frozen=True)
class Support:
    """What speaks for the beats that were found.

    `heard_lead` is how far these bar lines lead over the next best in the logits. `judged_lead` is
    the same in the odds that numbered the beats, weighted by how clear the beats are. `tempo_share`
    is the network's probability that the tempo is in this octave.
    """

    heard_lead: float = 0
    judged_lead: float = 0
    tempo_share: float = 0

    def expected_f1(self, weights: ArrayLike = CONFIDENCE_WEIGHTS) -> float:
        """The confidence, which is the downbeat F1 to expect."""
        leads = np.array([1, self.heard_lead, self.judged_lead])
        return float(self.tempo_share * expit(leads @ weights))


def support_for(
    beats: Beats, logits: Array, odds: Array | None, bounds: tuple[float, float]
) -> Support:
    """`bounds` are the slowest and the fastest tempo that the music may have, in BPM."""
    if len(beats.times) < 2:
        return Support()
    heard = _probabilities(logits, beats.times).sum(axis=1)[0]
    judged = heard if odds is None else expit(odds)
    marked = beats.times if len(logits) > 1 else beats.downbeats
    clarity = _contrast(logits, marked).mean() if len(marked) > 1 else 0
    return Support(
        _lead(heard, beats.numbers),
        _lead(judged, beats.numbers) * clarity,
        _tempo_share(logits, beats.times, bounds),
    )


def _tempo_share(logits: Array, times: Array, bounds: tuple[float, float]) -> float:
    """Of all that the network hears on these beats at allowed tempi, the share near their own."""
    heard = _probabilities(logits, times).sum(axis=0)
    tempi = np.arange(len(heard))[:, None]

    def between(shortest_s: Array, longest_s: Array) -> Array:
        first, last = (tempo_position(period, len(heard)) for period in (shortest_s, longest_s))
        return np.asarray((tempi >= first) & (tempi <= last))

    periods = np.gradient(times)
    is_near = between(periods / _HALF_OCTAVE, periods * _HALF_OCTAVE)
    is_allowed = between(*60 / np.array(bounds[::-1]))
    return float(np.sum(heard * is_near) / (np.sum(heard * (is_near | is_allowed)) + 1e-30))


def _lead(downbeat: Array, numbers: Array) -> float:
    by_number = [downbeat[numbers == n].mean() for n in np.unique(numbers)]
    return float(by_number[0] - max(by_number[1:], default=0)) if 1 in numbers else 0.0


def _probabilities(logits: Array, times: Array) -> Array:
    """Of each kind of beat at each tempo, as (kinds, tempi, times)."""
    frames = np.rint(times * FRAME_RATE).astype(int).clip(0, logits.shape[-1] - 1)
    there = logits[..., frames]
    return np.asarray(np.exp(there - np.logaddexp(0, logsumexp(there, axis=(0, 1)))))


def sure_beats(logits: Array, times: Array) -> Array:
    """Which beats lie in a run that the network hears clearly."""
    if len(times) < 2:
        return np.zeros(len(times), bool)
    is_clear = _contrast(logits, times) > _SURE_CONTRAST
    return np.asarray(binary_opening(is_clear, np.ones(_SURE_RUN)))


def _contrast(logits: Array, times: Array) -> Array:
    """How much likelier a beat is on each one than half way to the next."""
    between = times + np.pad(np.diff(times), (0, 1), mode="edge") / 2
    gain = _probabilities(logits, times) - _probabilities(logits, between)
    return np.asarray(gain.sum(axis=(0, 1)))
