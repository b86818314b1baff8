from pathlib import Path

import diskcache
import numpy as np
import pytest
import torch

import groovebench
from groovebench.dataset.audio_cache import AudioCache
from groovebench.dataset.clips import DrumClip


@pytest.fixture(autouse=True)
def _empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def stored():
    return list(Path("cache").rglob("*.val"))


def test_a_second_pass_renders_only_what_is_damaged_and_gives_the_same_audio(monkeypatch):
    groovebench.render("set", scales=3, kit="tim-room", limit=4, jobs=1)
    first = groovebench.open_dataset("set", audio=True)[:]
    cut, zeroed, *_ = stored()
    cut.write_bytes(cut.read_bytes()[:9000])
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    played, play = [], DrumClip.audio
    monkeypatch.setattr(DrumClip, "audio", lambda clip: played.append(clip) or play(clip))
    for _ in range(2):
        again = groovebench.open_dataset("set", audio=True)
        assert all(torch.equal(a["audio"], b["audio"]) for a, b in zip(first, again, strict=True))
    assert len(played) == 2


@pytest.mark.parametrize(("gigabytes", "least"), [(0.001, 700_000), (0, 0)])
def test_several_writers_keep_within_the_limit(monkeypatch, gigabytes, least):
    monkeypatch.setenv("GROOVEBENCH_AUDIO_CACHE_GB", str(gigabytes))
    writers = [AudioCache() for _ in range(4)]
    for number in range(150):
        audio = writers[number % 4].fetch(str(number), lambda: np.full(2500, 0.5))
        assert audio.tolist() == [0.5] * 2500
    assert least <= sum(path.stat().st_size for path in stored()) <= gigabytes * 1e9


def test_nothing_is_unpickled_and_a_broken_index_only_costs_time(monkeypatch):
    with diskcache.Cache("cache/groovebench/audio") as cache:
        cache.set("clip", [0.25])
    monkeypatch.setattr("pickle.load", lambda _: pytest.fail("it was unpickled"))
    with AudioCache()._cache as cache:
        assert cache.get("clip") == b""
    Path("cache/groovebench/audio/cache.db").write_bytes(b"torn" * 1000)
    assert AudioCache().fetch("clip", lambda: np.ones(2)).tolist() == [1, 1]


def test_a_limit_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("GROOVEBENCH_AUDIO_CACHE_GB", "lots")
    with pytest.raises(groovebench.GroovebenchError, match="Give gigabytes"):
        AudioCache()
