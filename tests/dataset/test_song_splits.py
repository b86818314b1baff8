from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.song_splits import deal_songs, song_groups
from groovebench.music import NOTE, Beats, Pattern
from tests.helpers import TINY_KITS, hits, metre, tempo, write_midi


def tune(seed):
    keys = 60 + np.random.default_rng(seed).choice([0, 2, 4, 5, 7, 9, 11], 128)
    notes = np.array([(index / 4, 0.2, key, 90, 0, 0) for index, key in enumerate(keys)], NOTE)
    return Pattern(f"tune{seed}", "", "", notes, Beats.steady(120, 16), 32)


def cover(song, seed):
    """Faster, looser, softer, cut short, with a few notes missing; a tune also in another key."""
    random, notes = np.random.default_rng(seed), song.notes.copy()
    notes["start"] += random.normal(0, 0.004, len(notes))
    notes["velocity"] //= 2
    if song.name.startswith("tune"):
        notes["key"], notes["program"] = notes["key"] + 5, 40
    kept = (random.random(len(notes)) > 0.03) & (notes["start"] < 0.7 * song.duration_s)
    return replace(song, name="cover", notes=notes[kept]).retimed(lambda times: times / 1.3)


@pytest.mark.parametrize("songs", [[tune(seed) for seed in range(12)], demo_grooves()])
def test_covers_join_their_songs_and_other_songs_stay_apart(songs):
    covers = [cover(song, seed) for seed, song in enumerate(songs)]
    assert song_groups(songs + covers) == [song.name for song in songs] * 2


@given(st.lists(st.integers(1, 4), min_size=3, max_size=60), st.integers(0, 9))
def test_every_split_gets_songs_and_train_the_most(sizes, seed):
    groups = [str(group) for group, size in enumerate(sizes) for _ in range(size)]
    dealt = deal_songs(groups, ["validation", "test", "train"], seed)
    counts = Counter(dealt[group] for group in groups)
    assert set(counts) == {"train", "validation", "test"}
    assert counts["train"] == max(counts.values())
    assert counts["test"] < 0.1 * len(groups) + 4


def splits_by(name, clips):
    return Counter(own for own, _ in {(getattr(c.info(), name), c.split) for c in clips})


def test_songs_and_kits_both_stay_in_one_split_or_a_notice_says_that_they_do_not(capfd):
    for number, key in enumerate((37, 38, 42, 45, 49)):
        notes = hits(range(0, 9000, 960)) + hits(range(480, 9000, 960), key)
        write_midi(Path(f"in/{number}.mid"), [metre(0, 4, 4)], notes)
        write_midi(Path(f"in/{number} slow.mid"), [metre(0, 4, 4), tempo(0, 70)], notes)
    plan_clips(RenderOptions(scales="1", midi=Path("in"), kit=TINY_KITS))
    assert "splits separate kits, not songs" in capfd.readouterr().err
    clips = plan_clips(
        RenderOptions(scales="1", midi=Path("in"), kit=TINY_KITS, split_by="song")
    ).clips
    assert not capfd.readouterr().err
    assert len(clips) == 10
    assert len({(clip.pattern.name[0], clip.split) for clip in clips}) == 5
    assert list(splits_by("family", clips).values()) == [1, 1, 1]
    with pytest.raises(GroovebenchError, match="needs two songs"):
        plan_clips(RenderOptions(scales="1", midi=Path("in/0.mid"), kit=TINY_KITS, split_by="song"))


def test_grooves_stay_in_one_split_too():
    clips = plan_clips(RenderOptions(scales="1", kit=TINY_KITS, split_by="song")).clips
    assert list(splits_by("performance", clips).values()) == [1, 1, 1]
    assert len({clip.split for clip in clips}) == 3
