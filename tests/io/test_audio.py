import os
import struct
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from groovebench import GroovebenchError, limits
from groovebench.io.audio import conform, read_audio
from tests.helpers import run


def burst(rate, channels=1):
    """Two seconds, with a tone from 1.0 s."""
    time_s = np.arange(2 * rate) / rate
    return np.tile(0.5 * np.sin(2 * np.pi * 440 * time_s) * (time_s >= 1), (channels, 1)).T


def onset_s(samples):
    return np.argmax(np.abs(samples) > 0.25) / 22_050


@pytest.mark.parametrize(
    ("name", "rate", "channels", "subtype"),
    [
        ("a.wav", 8000, 1, "PCM_U8"),
        ("a b é.WAV", 96_000, 6, "PCM_24"),
        ("a.wav", 44_100, 2, "FLOAT"),
        ("a.flac", 48_000, 2, None),
        ("a.mp3", 44_100, 2, None),
        ("a.ogg", 32_000, 1, None),
        ("a.aiff", 44_100, 2, None),
        ("a.au", 22_050, 1, None),
    ],
)
def test_every_format_keeps_its_timing(name, rate, channels, subtype):
    soundfile.write(name, burst(rate, channels), rate, subtype)
    assert onset_s(read_audio(Path(name))) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("name", ["a.m4a", "a.mp4"])
def test_m4a_and_video_need_no_program(name, monkeypatch):
    soundfile.write("a.wav", burst(44_100, 2), 44_100)
    video = ["-f", "lavfi", "-i", "color=s=16x16:d=2"] if name.endswith("mp4") else []
    run("ffmpeg", "-nostdin", *video, "-i", "a.wav", name)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(tempfile, "tempdir", "full")
    assert onset_s(read_audio(Path(name))) == pytest.approx(1, abs=0.003)


def test_arrays_in_any_layout_and_type_agree():
    stereo = burst(44_100, 2)
    wanted = conform(stereo[:, 0], 44_100)
    for samples in (stereo, stereo.T, stereo * [1, -1], (stereo * 32_768).astype(np.int16)):
        assert conform(samples, 44_100) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.aiff"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: b"", "is empty"),
        (lambda whole: whole[:30], "damaged"),
        (lambda whole: b"just words " * 50, "is not audio"),
    ],
)
def test_bad_files(name, spoil, message, capfd):
    soundfile.write(name, burst(22_050), 22_050)
    Path(name).write_bytes(spoil(Path(name).read_bytes()))
    with pytest.raises(GroovebenchError, match=message):
        read_audio(Path(name))
    assert capfd.readouterr().err == ""


def test_nan_and_overlong_audio_are_refused(monkeypatch):
    soundfile.write("a.wav", burst(8000) * np.nan, 8000, "FLOAT")
    with pytest.raises(GroovebenchError, match="NaN"):
        read_audio(Path("a.wav"))
    monkeypatch.setattr(limits, "AUDIO_SECONDS", 1)
    with pytest.raises(GroovebenchError, match="longer than the limit"):
        read_audio(Path("a.wav"))


def noisy(seconds, rate=44_100):
    """Loud noise and then a soft tone: a decoder that guesses from the first frames falls short."""
    samples = 0.1 * np.sin(np.arange(seconds * rate) / 9)
    samples[: rate // 3] = np.random.default_rng(1).uniform(-0.6, 0.6, rate // 3)
    return samples


def seconds_of(name):
    return len(read_audio(Path(name))) / 22_050


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.aiff", "a.mp3", "a.mkv"])
def test_a_cut_off_file_gives_what_there_is_and_says_how_much(name, capfd):
    soundfile.write("whole.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 441_000), 44_100)
    run("ffmpeg", "-nostdin", "-i", "whole.wav", name)
    whole = Path(name).read_bytes()
    assert (seconds_of(name), capfd.readouterr().err) == (pytest.approx(10, abs=0.05), "")
    Path(name).write_bytes(whole[: len(whole) * 7 // 10])
    assert 6 < (read := seconds_of(name)) < 7.1
    assert f"{name} is cut off or damaged: {read:.1f} s" in capfd.readouterr().err


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "ogg", "aiff", "au"])
def test_a_file_written_to_a_pipe_is_whole_without_ffmpeg(kind, monkeypatch, capfd):
    soundfile.write("whole.wav", noisy(9), 44_100)
    command = ["ffmpeg", "-v", "error", "-i", "whole.wav", "-q:a", "6", "-f", kind, "-"]
    Path("piped").write_bytes(subprocess.check_output(command, stdin=subprocess.DEVNULL))
    monkeypatch.setenv("PATH", "")
    assert (seconds_of("piped"), capfd.readouterr().err) == (pytest.approx(9, abs=0.06), "")


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "ogg", "aiff"])
def test_joined_files_are_read_to_the_end_and_keep_their_timing(kind, monkeypatch):
    soundfile.write(f"a.{kind}", np.zeros((144_000, 2)), 48_000)
    soundfile.write(f"b.{kind}", burst(22_050), 22_050)
    Path(f"c.{kind}").write_bytes(Path(f"a.{kind}").read_bytes() + Path(f"b.{kind}").read_bytes())
    monkeypatch.setenv("PATH", "")
    assert onset_s(read_audio(Path(f"c.{kind}"))) == pytest.approx(4, abs=0.003)


@pytest.mark.parametrize("declared", [0, 4000])
def test_a_wav_header_that_a_crashed_recorder_left_is_not_believed(declared):
    soundfile.write("a.wav", noisy(3), 44_100)
    whole = Path("a.wav").read_bytes()
    Path("a.wav").write_bytes(whole[:40] + struct.pack("<I", declared) + whole[44:])
    assert seconds_of("a.wav") == 3
    Path("a.wav").write_bytes(whole + b"LIST" + struct.pack("<I", 9000) + bytes(9000))
    assert seconds_of("a.wav") == 3


def test_a_named_pipe_is_read():
    soundfile.write("a.flac", burst(8000), 8000)
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[Path("a.flac").read_bytes()]).start()
    assert onset_s(read_audio(Path("pipe"))) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_audio_that_starts_late_is_on_the_clock_of_its_video(name):
    soundfile.write("a.wav", burst(48_000), 48_000)
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=3"]
    run("ffmpeg", "-nostdin", *picture, "-itsoffset", 0.7, "-i", "a.wav", name)
    assert onset_s(read_audio(Path(name))) == pytest.approx(1.7, abs=0.005)


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "ogg", "aiff"])
def test_spoilt_bytes_give_audio_or_one_line(kind, monkeypatch):
    soundfile.write(path := Path(f"a.{kind}"), burst(8000), 8000)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    monkeypatch.setenv("PATH", "")
    for place in random.integers(0, 120, 40):
        path.write_bytes((whole[:place] + random.bytes(2) + whole[place + 2 :])[: place * 90 + 1])
        try:
            outcome = read_audio(path)
        except GroovebenchError as error:
            outcome = str(error)
        assert outcome.startswith("a.") if isinstance(outcome, str) else len(outcome)


def encoded(name, *options):
    soundfile.write("whole.wav", np.random.default_rng(2).uniform(-0.5, 0.5, 96_000), 16_000)
    run("ffmpeg", "-nostdin", "-i", "whole.wav", *options, name)
    return Path(name).read_bytes()


@pytest.mark.parametrize("name", ["a.opus", "a.flac", "a.m4a"])
def test_a_hole_is_noticed_and_moves_nothing_after_it(name, capfd):
    whole = encoded(name)
    wanted, place = read_audio(Path(name)), len(whole) * 2 // 5
    Path(name).write_bytes(whole[:place] + bytes(900) + whole[place + 900 :])
    found = read_audio(Path(name))
    assert f"{name} has gaps" in capfd.readouterr().err
    assert np.corrcoef(found[110_000:120_000], wanted[110_000:120_000])[0, 1] > 0.9


@pytest.mark.parametrize("file", [["a.wav", "-rf64", "always"], ["a.au"], ["a.opus"]])
def test_other_containers_are_known_to_be_cut_off(file, capfd):
    whole = encoded(*file)
    Path(file[0]).write_bytes(whole[: len(whole) * 4 // 5])
    assert 3.9 < seconds_of(file[0]) < 5
    assert "is cut off" in capfd.readouterr().err


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.ogg", "a.wav"])
def test_tags_and_pictures_are_neither_sound_nor_damage(name, capfd):
    soundfile.write(name, noisy(2), 44_100)
    picture = b"ID3\3\0\0\0\1\0\0APIC\0\0\x3f\xf6\0\0" + np.random.default_rng(0).bytes(16_374)
    tagged = Path(name).read_bytes() + b"TAGa song".ljust(128, b"\0")
    if name == "a.mp3":
        tagged = picture + tagged
    Path(name).write_bytes(tagged * (1 if name == "a.wav" else 3))
    wanted = pytest.approx(2 if name == "a.wav" else 6, abs=0.02)
    assert (seconds_of(name), capfd.readouterr().err) == (wanted, "")


@pytest.mark.parametrize("rate", [3, 900, 2_000_000])
def test_an_absurd_rate_is_refused(rate):
    soundfile.write("a.wav", np.ones(5000) / 2, rate)
    with pytest.raises(GroovebenchError, match=f"a.wav claims a sample rate of {rate} Hz"):
        read_audio(Path("a.wav"))


@pytest.mark.parametrize("name", ["a.m4a", "a.mkv"])
def test_channels_that_cancel_are_heard(name):
    soundfile.write("a.wav", burst(32_000, 2) * [1, -0.9], 32_000)
    run("ffmpeg", "-nostdin", "-i", "a.wav", name)
    assert onset_s(read_audio(Path(name))) == pytest.approx(1, abs=0.005)


def test_a_playlist_opens_no_other_file():
    soundfile.write("a.wav", burst(8000), 8000)
    Path("list.mp4").write_text("ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(GroovebenchError, match="is not audio"):
        read_audio(Path("list.mp4"))


@pytest.mark.parametrize("name", ["a.wav", "a.mp3", "a.flac"])
@pytest.mark.parametrize("after", [b"", b"TAG".ljust(128)])
def test_an_ape_tag_changes_nothing(name, after, capfd):
    soundfile.write(name, noisy(2), 44_100)
    wanted = read_audio(Path(name))
    items = np.random.default_rng(3).bytes(40_000)
    border = struct.pack("<8s4I8x", b"APETAGEX", 2000, len(items) + 32, 1, 1 << 31)
    Path(name).write_bytes(Path(name).read_bytes() + border + items + border + after)
    assert np.array_equal(read_audio(Path(name)), wanted)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("declared", [0, 5000, 192_000])
def test_an_rf64_file_is_read_whole_whatever_size_it_declares(declared, capfd):
    whole = encoded("a.wav", "-rf64", "always")
    Path("a.wav").write_bytes(whole[:28] + struct.pack("<Q", declared) + whole[36:])
    assert (seconds_of("a.wav"), capfd.readouterr().err) == (6, "")


def film(name, sounds, *options):
    """Two seconds of picture, and an audio track for each file of `sounds`."""
    words = ["ffmpeg", "-nostdin", "-f", "lavfi", "-i", "color=s=16x16:d=2"]
    for sound in sounds:
        words += ["-i", sound]
    for index in range(len(sounds) + 1):
        words += ["-map", index]
    run(*words, *options, name)


@pytest.mark.parametrize("kind", ["mp4", "mov", "mkv"])
def test_the_sound_of_joined_clips_stays_with_their_picture(kind, capfd):
    soundfile.write("a.wav", burst(44_100, 2), 44_100)
    film(f"clip.{kind}", ["a.wav"], "-c:a", "aac")
    Path("list.txt").write_text(f"file clip.{kind}\nduration 2\n" * 9)
    run("ffmpeg", "-nostdin", "-f", "concat", "-i", "list.txt", "-c", "copy", f"all.{kind}")
    samples = read_audio(Path(f"all.{kind}"))
    last_clip = samples[round(16.5 * 22_050) :]
    assert 16.5 + onset_s(last_clip) == pytest.approx(16 + onset_s(samples), abs=0.021)
    assert capfd.readouterr().err == ""


def test_a_timecode_track_does_not_hide_that_a_film_is_cut_off(capfd):
    soundfile.write("a.wav", noisy(2), 44_100)
    film("a.mov", ["a.wav"], "-c:a", "pcm_s24le", "-timecode", "0:0:9:0", "-movflags", "faststart")
    assert (seconds_of("a.mov"), capfd.readouterr().err) == (2, "")
    Path("a.mov").write_bytes(Path("a.mov").read_bytes()[:150_000])
    assert seconds_of("a.mov") < 1.5
    assert "is cut off" in capfd.readouterr().err


def test_the_late_start_of_a_fragmented_film_is_no_damage(capfd):
    soundfile.write("a.wav", burst(44_100), 44_100)
    film("a.mp4", ["a.wav"], "-r", 15, "-movflags", "frag_keyframe+empty_moov")
    assert (seconds_of("a.mp4") > 2.05, capfd.readouterr().err) == (True, "")


@pytest.mark.parametrize("order", ["ab", "ba", "bba"])
def test_sound_on_any_audio_track_is_heard(order, capfd):
    soundfile.write("a.wav", burst(48_000, 2), 48_000)
    soundfile.write("b.wav", np.zeros(8000), 16_000)
    film("all.mov", [f"{name}.wav" for name in order])
    assert onset_s(read_audio(Path("all.mov"))) == pytest.approx(1, abs=0.003)
    assert capfd.readouterr().err == f"all.mov has {len(order)} audio tracks, which are mixed.\n"
