from pathlib import Path

import pandas as pd
import pytest

from groovebench.tracks.registry import all_tracks

SLOW = """
from groovebench import Track
from groovebench.dataset.clips import DrumClip

class Slow(Track):
    name, version, experiment = {name!r}, 1, "unseen"

    def test_clips(self, material):
        kit = material.kits("test")[0]
        return [DrumClip(pattern, kit, -13, "test") for pattern in material.patterns("test")]
"""


@pytest.fixture
def install(monkeypatch, tmp_path):
    def with_name(name):
        Path(f"their_{name}.py").write_text(SLOW.format(name=name))
        Path("their-1.dist-info").mkdir()
        Path("their-1.dist-info/METADATA").write_text("Name: their\nVersion: 1\n")
        points = f"[groovebench.tracks]\nslow = their_{name}:Slow"
        Path("their-1.dist-info/entry_points.txt").write_text(points)
        monkeypatch.syspath_prepend(tmp_path)
        all_tracks.cache_clear()

    yield with_name
    all_tracks.cache_clear()


def test_an_installed_package_can_add_a_track(cli, install, tiny_params):
    install("slow")
    options = ["--track=slow", "--params", tiny_params, "--jobs=1"]
    assert "chance on slow: F1" in cli("bench", "chance", *options).out
    assert "slow" in set(pd.read_csv("results/leaderboard.csv")["track"])
    assert " slow |" in Path("results/leaderboard.md").read_text()


def test_a_track_cannot_take_a_built_in_name(cli, install):
    install("drift")
    cli("leaderboard", error="their_drift:Slow is registered as a track")
