from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

from groovebench.api.render_options import RenderOptions
from groovebench.api.render_plan import plan_clips
from groovebench.dataset.features import compute_features
from groovebench.dataset.reader import Dataset
from groovebench.dataset.user_midi import read_user_files
from groovebench.io.annotations import read_annotation
from groovebench.synthesis.fluid import library
from tests.helpers import GROOVEBENCH, contents, hits, metre, run, stamps, tempo, write_midi

SMALL = ["render", "--scales", 3, "--kit", "tim-room", "--limit", 9, "--shard-minutes", 0.4]
ALONE = [*SMALL, "--jobs", 1, "--out", "set"]


def shards():
    return sorted(Path("set/shards").glob("*.npy"))


def test_a_data_set_has_its_manifest_audio_and_labels(cli):
    assert "9 clips" in cli(*ALONE, "--audio", "FLAC").out
    manifest, data = pd.read_parquet("set/manifest.parquet"), Dataset(Path("set"))
    names = ["clip", "pattern", "kit", "family", "split", "scale", "bpm", "duration", "downbeats"]
    assert list(manifest)[:9] == names
    for row in manifest.itertuples():
        audio, rate = soundfile.read(f"set/audio/{row.clip}.flac", dtype="float32")
        assert len(audio) / rate == pytest.approx(row.duration, abs=1e-4)
        assert np.abs(compute_features(audio) - data.features(row)).mean() < 0.01
        beats = read_annotation(Path(f"set/audio/{row.clip}.beats")).beats
        assert beats.downbeats.tolist() == row.downbeats.tolist()
    assert "intact" in cli("verify", "set").out


def test_a_dry_run_writes_nothing(cli):
    assert cli("render", "--dry-run", "--out", "set").out.startswith(f"{12 * 27 * 40} clips")
    assert not Path("set").exists()


def test_a_clip_is_bit_identical_whatever_the_order_or_the_workers():
    run(*GROOVEBENCH, *SMALL, "--jobs", 2, "--out", "set")
    data = Dataset(Path("set"))
    stored = {row.clip: data.features(row) for row in data.manifest.itertuples()}
    everything = plan_clips(RenderOptions(scales="3", kit=["tim-room"])).clips
    again = {clip.info().clip: compute_features(clip.audio()) for clip in reversed(everything)}
    assert all(np.array_equal(features, again[name]) for name, features in stored.items())


@pytest.mark.parametrize(
    "spoil",
    [
        Path.unlink,
        lambda path: path.write_bytes(path.read_bytes()[:-2]),
        lambda path: path.write_bytes(path.read_bytes()[:999] + b"\x07" + path.read_bytes()[1000:]),
    ],
)
def test_a_damaged_shard_is_found_and_it_alone_is_rebuilt(cli, spoil):
    cli(*ALONE)
    whole, (victim, *others) = contents(Path("set")), shards()
    before = stamps(others)
    spoil(victim)
    assert victim.name[:24] in cli("verify", "set", error="1 damaged").err
    cli(*ALONE)
    assert contents(Path("set")) == whole
    assert stamps(others) == before


def test_cut_off_audio_is_found_and_rebuilt(cli):
    cli(*ALONE, "--audio", "wav")
    whole, victim = contents(Path("set")), next(Path("set/audio").glob("*.wav"))
    victim.write_bytes(victim.read_bytes()[:5000])
    cli("verify", "set", error="1 damaged")
    cli(*ALONE, "--audio", "wav")
    assert contents(Path("set")) == whole


def test_changed_settings_reuse_nothing_and_other_files_stay(cli):
    cli(*ALONE, "--audio", "wav")
    mine = ["notes.txt", "shards/mine.npy", "audio/mine.wav"]
    for name in mine:
        Path("set", name).write_text("mine")
    cli(*ALONE, "--seed", 1, "--force")
    cli(*ALONE, "--seed", 1, "--out", "fresh")
    assert contents(Path("set")) == contents(Path("fresh")) | dict.fromkeys(mine, b"mine")


def test_someone_elses_file_under_a_clips_name_is_kept(cli):
    cli(*ALONE, "--audio", "wav", "--out", "fresh")
    theirs = Path("set/audio", min(Path("fresh/audio").glob("*.wav")).name)
    theirs.parent.mkdir(parents=True)
    theirs.write_text("theirs")
    cli(*ALONE, "--audio", "wav", error="groovebench did not write it")
    assert theirs.read_text() == "theirs"


def test_too_little_disk_is_refused_before_any_work(cli, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    cli(*ALONE, error="of disk space")
    assert shards() == []


def test_labels_of_a_users_midi_stay_within_5_ms_after_ten_minutes(cli):
    changes = [tempo(tick, 90 + tick // 1440 % 47) for tick in range(0, 560_000, 7000)]
    write_midi(
        Path("my music/Этюд 1.MIDI"), [metre(0, 3, 4)], changes + hits(range(0, 560_000, 1440))
    )
    cli("render", "--midi", "my music", "--kit=tim-room", "--scales=-2", "--audio=wav", "--jobs=1")
    audio, rate = soundfile.read("dataset/audio/Этюд 1_tim-room_-02.wav")
    downbeats = read_annotation(Path("dataset/audio/Этюд 1_tim-room_-02.beats")).beats.downbeats
    assert downbeats[-1] > 600
    for time in downbeats[-5:]:
        heard = np.argmax(np.abs(audio[round((time - 0.1) * rate) :]) > 0.05) / rate - 0.1
        assert abs(heard) < 0.005


def test_a_users_midi_says_what_it_assumes_and_what_it_needs(cli):
    write_midi(Path("a.mid"), hits([0, 1920], key=22, channel=0))
    render = ["render", "--midi", "a.mid", "--kit", "tim-room", "--scales", 1, "--jobs", 1]
    cli(*render, error="--drum-channel")
    cli(*render, "--drum-channel", 1, error="silent on key 22")
    assert "assuming 4/4" in cli(*render, "--drum-channel", 1, "--roland").err


def test_files_with_one_stem_stay_apart():
    for name in ("midi/a.mid", "midi/A.midi", "midi/b/a.mid"):
        write_midi(Path(name), hits([0]))
    clips = plan_clips(RenderOptions(scales="0", midi=Path("midi"), kit=["opl3"])).clips
    assert len({clip.info().clip.lower() for clip in clips}) == 3


def test_the_roland_map_applies_to_a_file_of_groove_and_not_to_a_lookalike(data_home):
    def keys(path):
        [file] = read_user_files(path, drum_channel=10, roland=False, band=False, faults=[])
        return set(file.pattern.notes["key"].tolist())

    assert keys(data_home / "groove/drummer1/eval_session/0.mid") == {36, 38, 42, 46}
    write_midi(Path("mine/a.mid"), hits([0], key=22))
    Path("mine/info.csv").write_text("title,year")
    assert keys(Path("mine")) == {22}


def test_another_release_of_fluidsynth_shares_no_shard(cli, monkeypatch):
    cli(*ALONE)
    before = shards()
    assert Dataset(Path("set")).synthesiser.startswith("FluidSynth 2.")
    monkeypatch.setattr(library(), "version_str", lambda: b"9.9")
    cli(*ALONE)
    assert Dataset(Path("set")).synthesiser == "FluidSynth 9.9"
    assert not set(shards()) & set(before)
