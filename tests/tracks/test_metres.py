import numpy as np
import pytest

from groovebench.music import Beats, Pattern
from groovebench.tracks.metres import remetred
from tests.helpers import drum_notes

# A kick just before each downbeat, and on the other beats a key that tells their number.
HITS = [(beat / 2 - 0.02, 36 + beat % 4, 100) for beat in range(48)]
PLAYED = Pattern("p", "p", "rock", drum_notes(*HITS), Beats.steady(120, 12), 24)


@pytest.mark.parametrize("start_s", [2.3, 2.8, 3.3, 3.7])
@pytest.mark.parametrize(
    ("kind", "lengths"),
    [
        ("three", [3]),
        ("five", [5]),
        ("seven", [7]),
        ("four_to_three", [4, 3]),
        ("five_to_four", [5, 4]),
        ("one_short_bar", [4, 3, 4]),
    ],
)
def test_bars_have_their_new_lengths_and_the_downbeat_keeps_its_note(kind, lengths, start_s):
    made = remetred(PLAYED.excerpt("x", start_s, start_s + 16), kind, seed=0)
    bars = np.diff(np.flatnonzero(made.beats.numbers == 1))
    assert bars[np.diff(bars, prepend=0) != 0].tolist() == lengths
    heard = made.notes[made.notes["start"] > 0]
    assert heard["start"] + 0.02 == pytest.approx(made.beats.times)
    assert ((heard["key"] == 36) == (made.beats.numbers == 1)).all()
    assert np.diff(made.beats.times) == pytest.approx(0.5)
    assert 0.1 <= made.beats.times[0] <= 0.4
