from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from groovebench import GroovebenchError, open_dataset
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.recording_clips import plan_recordings
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.dataset.song_clips import SongClip, sample_song_excerpts, song_clips
from groovebench.io.audio import at_full_scale
from groovebench.music import DRUMS, NOTE, Beats, Pattern
from groovebench.synthesis.band_stems import render_stems
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from pipelines.tracker.songs.expression import Performer, Variety

MARKER = 0  # the part that plays on downbeats alone


@pytest.fixture(scope="module")
def excerpts():
    random, rows = np.random.default_rng(0), []
    for beat in range(200):
        rows.append((beat * 0.6, 0.5, random.integers(55, 80), 80, 1, 0))
        rows += [(beat * 0.6, 2, random.integers(36, 43), 100, MARKER, 33)] * (beat % 4 == 0)
    song = Pattern("s", "s", "POP909", np.array(rows, NOTE), Beats.steady(100, 50), 120)
    return sample_song_excerpts([song], demo_grooves(), "train", wanted=60, length_s=16, seed=0)


def test_labels_follow_every_rearrangement(excerpts):
    assert {excerpt.beats.numbers.max() for excerpt in excerpts} == {3, 4}
    assert len({tuple(np.unique(excerpt.notes["program"])) for excerpt in excerpts}) > 20
    for excerpt in excerpts:
        starts = excerpt.notes["start"][excerpt.notes["part"] == MARKER]
        inside = starts[(starts > 0.1) & (starts < 15.9)]
        assert (np.abs(inside[:, None] - excerpt.beats.downbeats).min(axis=1) < 0.07).all()


def test_a_song_clip_depends_on_its_description_alone(excerpts):
    first, second = song_clips(excerpts[:2], load_kits().required_fonts)
    audio = first.audio()
    assert not np.array_equal(audio, second.audio())
    assert np.array_equal(audio, replace(first).audio())
    assert len(audio) == 16 * 22_050


def test_a_stored_song_gives_its_audio_again_however_it_was_produced(excerpts, kits):
    song = next(one for one in excerpts if (one.notes["program"] == DRUMS).any())
    song = song.excerpt("song", 0, 5)
    ways = [
        {},
        {"drums": kits["colombo"]},
        *({"extras": (name,)} for name in ("voice", "mp3", "stems")),
        {"drums": kits["colombo"], "extras": ("voice", "mp3", "stems")},
    ]
    font = load_kits().fonts[0]
    clips = [SongClip(replace(song, name=f"s{n}"), font, **way) for n, way in enumerate(ways)]
    assert len({clip.info().content for clip in clips}) == len(ways)
    render(clips, Path("data"), Layout(), Workers(1))
    heard = [item["audio"].numpy() for item in open_dataset("data", audio=True)]
    assert len({audio.tobytes() for audio in heard}) == len(ways)
    for clip, audio in zip(clips, heard, strict=True):
        assert np.array_equal(audio, at_full_scale(clip.audio()))


def test_a_favoured_style_is_drawn_more_often(excerpts):
    songs = [replace(excerpts[0], style=style) for style in ("game", "other")]
    performer = Performer(Variety(unaccompanied=0, free_timing=0, other_metres=0), {"ga": 9})
    options = {"wanted": 40, "length_s": 5, "seed": 0, "arranger": performer}
    styles = [one.style for one in sample_song_excerpts(songs, [], "train", **options)]
    assert 30 < styles.count("game") < 40


def test_stems_sound_where_their_notes_are():
    rows = [(0.5, 0.3, 60, 90, 0, 0), (2.5, 0.3, 40, 90, 1, 33), (4.5, 0.3, 52, 90, 2, 30)]
    font, random = load_kits().required_fonts[0], np.random.default_rng(0)
    audio = render_stems(np.array(rows, NOTE), font, 6 * 22_050, random)
    levels = audio.reshape(3, 4, -1).std(axis=-1)
    assert (levels[:, 1] > 20 * levels[:, 0]).all()


def save(path, audio, rate=22_050):
    Path(path).parent.mkdir(exist_ok=True)
    soundfile.write(path, 0.5 * audio / np.abs(audio).max(), rate)
    Path(path).with_suffix(".beats").write_text(Beats.steady(120, 5).as_text())


def test_a_duplicate_never_straddles_a_split(excerpts):
    a, b, c = (clip.audio() for clip in song_clips(excerpts[:3], load_kits().required_fonts))
    save("learn/a.wav", a)
    save("learn/b.wav", b)
    save("exam/a-from-the-radio.mp3", soxr.resample(a[30_000:], 22_050, 44_100), 44_100)
    save("exam/c.wav", c)
    clips, left_out = plan_recordings({"learn": ["train"], "exam": ["test"]})
    splits = {clip.info().clip: clip.info().split for clip in clips}
    assert splits == {"b": "train", "a-from-the-radio": "test", "c": "test"}
    assert left_out == {"duplicate of a recording in a later split": 1}


def test_gtzan_is_never_trained_on():
    save("copy/rock.00003.wav", np.ones(100))
    with pytest.raises(GroovebenchError, match="never trained on"):
        plan_recordings({"copy": ["train"]})
