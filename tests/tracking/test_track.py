import json
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
import torch
from threadpoolctl import threadpool_info, threadpool_limits

import groovebench
from benchmarks.song import render_song
from groovebench.api.track_files import find_recordings, output_stems
from groovebench.dataset.features import ALL_BANDS, compute_features
from groovebench.evaluation.metrics import f1
from groovebench.io.annotations import read_annotation
from groovebench.tracking.loading import PACKAGED_MODEL, load_packaged, load_with_torch
from tests.helpers import run

RATE = 22_050


@pytest.fixture(scope="module")
def song():
    return render_song(12)


def test_a_song_gives_its_beats_numbers_tempo_and_metre(song):
    audio, truth = song
    found = groovebench.track(audio, RATE)
    assert f1(truth.downbeats, found.downbeats) > 0.95
    assert f1(truth.times, found.beats) > 0.95
    assert found.beats[found.numbers == 1].tolist() == found.downbeats.tolist()
    assert (found.tempo, found.metre) == (pytest.approx(112, rel=0.02), 4)


def test_the_default_weights_are_free_to_use_and_the_others_must_be_asked_for(cli, song):
    soundfile.write("song.wav", song[0], RATE)
    default, free, other = (
        json.loads(cli("track", "song.wav", "--format", "json", *choice).out)
        for choice in ([], ["--commercial"], ["--non-commercial"])
    )
    assert default == free
    assert (default["weights"], default["licence"]) == ("commercial.safetensors", "MIT")
    assert (other["weights"], other["licence"]) == ("non_commercial.safetensors", "CC-BY-NC-4.0")
    assert f1(song[1].downbeats, np.array(other["downbeats"])) > 0.95
    assert groovebench.track("song.wav").beats.tolist() == default["beats"] != other["beats"]
    assert groovebench.track("song.wav", commercial=False).beats.tolist() == other["beats"]


def test_one_recording_gets_a_line_for_people_and_several_get_none(cli, song):
    for name in ("first.wav", "second.wav"):
        soundfile.write(name, song[0], RATE)
    [line] = cli("track", "first.wav").err.splitlines()
    assert re.match(r"11[12]\.\d BPM, 4 beats in a bar, confidence [01]\.\d\d", line)
    assert line in cli("track", "first.wav", "--out", "one").err
    assert "BPM" not in cli("track", "first.wav", "second.wav", "--out", "both").err


def test_threads_change_no_answer_and_are_given_back():
    audio, _ = render_song(40)
    with threadpool_limits(1, "blas"):
        alone = groovebench.track(audio, RATE)
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(3) as callers:
        for found in callers.map(groovebench.track, [audio] * 3, [RATE] * 3):
            assert found.beats == pytest.approx(alone.beats, abs=1e-3)
            assert found.numbers.tolist() == alone.numbers.tolist()
        assert {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"} == {2}


@pytest.mark.parametrize("options", [{"metre": 3, "bpm": 132}, {"bpm": 96, "final_bpm": 130}])
def test_waltzes_and_tempo_changes(options):
    audio, truth = render_song(16, **options)
    found = groovebench.track(audio, RATE)
    assert f1(truth.downbeats, found.downbeats) > 0.9
    assert found.metre == options.get("metre", 4)


def test_format_rate_depth_and_level_do_not_move_the_downbeats(song):
    audio = song[0]
    stereo = soxr.resample(audio, RATE, 44_100)[:, None] * [0.9, 0.7]
    soundfile.write("a.mp3", stereo, 44_100)
    soundfile.write("b.wav", soxr.resample(audio, RATE, 48_000), 48_000, "PCM_24")
    soundfile.write("quiet.wav", audio * 10 ** (-30 / 20), RATE)
    first, *others = (groovebench.track(name).downbeats for name in ("a.mp3", "b.wav", "quiet.wav"))
    assert len(first) >= 12
    for downbeats in others:
        assert downbeats == pytest.approx(first, abs=0.07)


def test_a_known_tempo_or_metre_is_obeyed(song):
    assert groovebench.track(song[0], RATE, tempo=56).tempo == pytest.approx(56, rel=0.03)
    assert 180 <= groovebench.track(song[0], RATE, tempo=(180, 240)).tempo <= 240
    assert groovebench.track(song[0], RATE, metre=2).numbers.max() == 2


@pytest.mark.parametrize("samples", [0, 10, 5 * RATE])
def test_silence_and_dither_give_no_beats(samples):
    for audio in (np.zeros(samples), np.random.default_rng(0).integers(-1, 2, samples, np.int16)):
        found = groovebench.track(audio, RATE)
        assert (len(found.beats), found.tempo, found.metre) == (0, None, None)


def test_long_silent_stretches_get_no_beats(song):
    audio, truth = song
    gap, length_s = np.zeros(10 * RATE), len(audio) / RATE
    found = groovebench.track(np.concatenate([gap, audio, gap, audio, gap]), RATE)
    assert ((found.beats % (10 + length_s)) > 10).all()
    wanted = np.r_[truth.downbeats + 10, truth.downbeats + 20 + length_s]
    assert f1(wanted, found.downbeats) > 0.95


@pytest.mark.parametrize("samples", [40, 400, 1500])
def test_the_last_click_before_a_silence_is_a_beat(samples):
    times, audio = 0.51 + 0.555 * np.arange(24), np.zeros(20 * RATE)
    click = np.random.default_rng(0).normal(size=samples) * np.geomspace(1, 0.01, samples)
    for beat, time in enumerate(times):
        audio[round(time * RATE) :][:samples] = click * (0.5 if beat % 4 else 1)
    assert groovebench.track(audio, RATE).beats == pytest.approx(times, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([np.zeros(9)], {}, "needs its sample rate"),
        ([np.zeros(9), 44.1], {}, "not in Hz"),
        ([np.zeros((2, 2, 9)), RATE], {}, "shape"),
        ([np.zeros(9), RATE], {"tempo": (140, 90)}, "slowest first"),
        ([np.zeros(9), RATE], {"metre": 1}, "2 to 12"),
        (
            [np.zeros(9), RATE],
            {"commercial": True, "checkpoint": "x.safetensors"},
            "Leave out the checkpoint",
        ),
        ([np.zeros(9), "fast"], {}, "sample rate one number"),
        ([[[0, 1], [0]], RATE], {}, "array of numbers"),
        ([np.zeros(9), RATE], {"tempo": "brisk"}, "Cannot read the tempo"),
        ([np.zeros(9), RATE], {"metre": np.array([3, 4])}, "2 to 12"),
        (["gone.wav"], {}, "gone.wav does not exist"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(groovebench.GroovebenchError, match=message):
        groovebench.track(*arguments, **options)


def test_tensors_and_text_are_taken(song):
    audio = torch.tensor(song[0][: 6 * RATE], requires_grad=True)
    found = groovebench.track(
        audio.bfloat16()[None], torch.tensor(RATE), tempo="100 - 125", device=torch.device("cpu")
    )
    assert found.tempo == pytest.approx(112, rel=0.02)
    assert not len(groovebench.track(np.zeros((6, 0)), RATE).beats)


def test_every_output_holds_the_printed_beats(cli, song):
    soundfile.write("song.flac", song[0], RATE)
    printed = cli("track", "song.flac", "--tempo", "90-130").out
    cli(
        "track",
        "song.flac",
        "--tempo=90-130",
        "--out=out",
        "--format=beats,json,audacity,click,plot",
    )
    for name in ("song.beats", "song.json", "song.txt"):
        assert read_annotation(Path("out", name)).beats.as_text() == printed
    report = json.loads(Path("out/song.json").read_text())
    clicks = soundfile.read("out/song.click.wav")[0][round(report["downbeats"][3] * RATE) :][:441]
    assert np.abs(np.fft.rfft(clicks))[20:].argmax() + 20 == 1760 // 50
    assert Path("out/song.png").read_bytes().startswith(b"\x89PNG")


def test_a_batch_goes_on_past_a_bad_file_and_skips_what_is_done(cli, song):
    Path("in/live").mkdir(parents=True)
    soundfile.write("in/a.wav", song[0][: 6 * RATE], RATE)
    shutil.copy("in/a.wav", "in/live/a.wav")
    Path("in/0-bad.mp3").write_text("no sound")
    assert "0-bad.mp3 is not audio" in cli("track", "in", "--out", "out", code=1).err
    assert sorted(map(str, Path("out").rglob("[!.]*.*"))) == ["out/a.beats", "out/live/a.beats"]
    Path("out/a.beats").write_text("kept")
    Path("in/0-bad.mp3").unlink()
    assert "2 skipped" in cli("track", "in", "--out", "out", "--skip-existing").err
    assert Path("out/a.beats").read_text() == "kept"
    cli("track", "in", error="--out DIR")


@pytest.mark.parametrize("frames", [1, 51, 1234, 18_300])
def test_the_packaged_model_gives_the_same_logits_without_torch(song, frames):
    features = np.resize(compute_features(song[0], ALL_BANDS), (frames, ALL_BANDS))
    fast, reference = load_packaged("cpu"), load_with_torch(PACKAGED_MODEL, None, "cpu")
    assert fast.bands == reference.bands
    logits = fast.logits(features)
    np.testing.assert_allclose(logits, reference.logits(features), atol=2e-3, strict=True)


def test_tracking_with_the_packaged_model_does_not_import_torch(song):
    soundfile.write("song.wav", song[0], RATE)
    done = run(sys.executable, "-X", "importtime", "-m", "groovebench", "track", "song.wav")
    assert len(done.stdout.splitlines()) == len(groovebench.track("song.wav").beats) > 0
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert imported & {"numpy", "torch"} == {"numpy"}


@pytest.mark.parametrize(
    ("files", "inputs", "stems"),
    [
        ("set/x/mix.wav set/y/mix.caf set/z.mka", "set", "z x/mix y/mix"),
        ("x/a.wav y/b.wav", "x y/b.wav x/a.wav", "a b"),
        ("x/1.wav x/2.wav y/1.wav", "x y", "x/1 x/2 y/1"),
        ("p/q/r.au s/q/r.au", "p/q/r.au p/../s/q/r.au", "p/q/r s/q/r"),
        ("x/a.au x/a.mp3 x/a.au.ogg", "x/a.au x/a.mp3 x/a.au.ogg", "a.au a.mp3 a.au~"),
        ("", "-", "stdin"),
    ],
)
def test_outputs_are_named_by_relative_path_and_never_clash(files, inputs, stems):
    for path in map(Path, files.split()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    found = output_stems(find_recordings(list(map(Path, inputs.split()))))
    assert sorted(found.values()) == sorted(stems.split())
