"""A plain pop song with exact labels, for timing and testing the tracker."""

from collections.abc import Sequence

import numpy as np

from groovebench.music import DRUMS, NOTE, Beats
from groovebench.synthesis.band import render_band
from groovebench.synthesis.kits import load_kits
from groovebench.units import Array, sample_count

_CHORDS = ((48, 52, 55), (45, 48, 52), (41, 45, 48), (43, 47, 50))
_PIANO, _BASS, _FLUTE = 0, 33, 73


def render_song(
    bars: int, bpm: float = 112, metre: int = 4, final_bpm: float | None = None
) -> tuple[Array, Beats]:
    """Return mono audio at 22,050 Hz and its beats. The tempo glides to `final_bpm`."""
    return render_bars([metre] * bars, np.geomspace(bpm, final_bpm or bpm, bars * metre))


def render_bars(
    metres: Sequence[int], bpm: float | Array, drums: bool = True
) -> tuple[Array, Beats]:
    """The same song with a metre for each bar, and one tempo or a tempo for each beat.

    Without `drums` the piano takes the tune, so that each beat is still struck.
    """
    places = [(bar, beat, metre) for bar, metre in enumerate(metres) for beat in range(metre)]
    periods = 60 / np.broadcast_to(bpm, len(places))
    times = 0.5 + np.cumsum(periods) - periods
    random = np.random.default_rng(0)
    rows = []
    for (bar, beat, metre), time, period in zip(places, times, periods, strict=True):
        chord = _CHORDS[bar % len(_CHORDS)]
        if beat == 0:
            rows += [(time, 0.9 * metre * period, key + 12, 80, 0, _PIANO) for key in chord]
        kick = beat == 0 or (beat == 2 and metre == 4)
        if kick:
            rows.append((time, 1.8 * period, chord[0] - 12, 100, 1, _BASS))
        rows.append(
            (time, 0.9 * period, random.choice(chord) + 24, 70, 2, _FLUTE if drums else _PIANO)
        )
        rows.append((time, 0.1, 36 if kick else 38, 105, 3, DRUMS))
        rows += [(time + half * period / 2, 0.1, 42, 80 - 20 * half, 3, DRUMS) for half in (0, 1)]
    samples = sample_count(times[-1] + periods[-1])
    rows = [row for row in rows if drums or row[-1] != DRUMS]
    audio = render_band(np.array(rows, NOTE), load_kits().fonts[0], samples, random)
    return audio / np.abs(audio).max() * 0.9, Beats(times, np.array(places)[:, 1] + 1)
