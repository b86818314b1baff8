from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
    """In how many splits each value of a column is."""
    return Counter(value for value, _ in {(getattr(c.info(), name), c.split) for c in clips})


def planned(kit=TINY_KITS, **options):
    return plan_clips(RenderOptions(scales=1, kit=kit, **options)).clips


def write_beat(name, key, bpm=120):
    notes = hits(range(0, 9000, 960)) + hits(range(480, 9000, 960), key)
    write_midi(Path(f"in/{name}.mid"), [metre(0, 4, 4), tempo(0, bpm)], notes)


def test_songs_and_kits_both_stay_in_one_split_unless_kits_alone_are_asked_for(capfd):
    for number, key in enumerate((37, 38, 42, 45, 49)):
        write_beat(number, key)
        write_beat(f"{number} slow", key, bpm=70)
    clips = planned(midi="in")
    assert not capfd.readouterr().err
    assert len(clips) == 10
    assert len({(clip.pattern.name[0], clip.split) for clip in clips}) == 5
    assert list(splits_by("family", clips).values()) == [1, 1, 1]
    assert len(planned(midi="in", split_by="kit")) == 30
    assert "splits separate kits, not songs" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("keys", "splits"),
    [([45], ["train"]), ([45, 45], ["train"] * 2), ([45, 49], ["test", "train"])],
)
def test_one_or_two_songs_stay_apart_too(capfd, keys, splits):
    for number, key in enumerate(keys):
        write_beat(number, key)
    assert sorted(clip.split for clip in planned(midi="in")) == splits
    assert "validation, whose kits do not play" in capfd.readouterr().err


def test_a_song_goes_to_a_split_that_can_play_it():
    write_beat("plain", 38)
    write_beat("timbales", 66)
    for seed in range(4):
        clips = planned(["avl-black-pearl", "tim-room"], midi="in", seed=seed)
        assert splits_by("pattern", clips) == {"plain": 1, "timbales": 1}


def test_varied_songs_of_different_splits_borrow_different_drums(monkeypatch):
    offered = {}

    def rearrange(song, grooves, random):
        offered[song.name] = {groove.name for groove in grooves}
        return song

    monkeypatch.setattr("groovebench.dataset.user_clips.rearrange", rearrange)
    write_beat("first", 45)
    write_beat("second", 49)
    planned(midi="in", vary=True)
    assert all(offered.values())
    assert offered["first"].isdisjoint(offered["second"])


def test_the_papers_clips_keep_its_splits_unless_songs_are_to_be_apart():
    assert list(splits_by("performance", planned()).values()) == [3, 3, 3]
    clips = planned(split_by="song")
    assert list(splits_by("performance", clips).values()) == [1, 1, 1]
    assert len({clip.split for clip in clips}) == 3
