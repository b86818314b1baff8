from pathlib import Path

import numpy as np
import pytest
import soundfile

from groovebench import GroovebenchError
from groovebench.base import limits
from groovebench.sources.audio import conform, read_audio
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
def test_m4a_and_video_go_through_ffmpeg(name, monkeypatch):
    soundfile.write("a.wav", burst(44_100, 2), 44_100)
    video = ["-f", "lavfi", "-i", "color=s=16x16:d=2"] if name.endswith("mp4") else []
    run("ffmpeg", "-nostdin", *video, "-i", "a.wav", name)
    assert onset_s(read_audio(Path(name))) == pytest.approx(1, abs=0.003)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(GroovebenchError, match="needs ffmpeg"):
        read_audio(Path(name))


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
        (lambda whole: whole[: len(whole) // 2], "cut off"),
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
