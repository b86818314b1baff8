import ctypes.util
import os
import site
import sys
import venv
from pathlib import Path

import pandas as pd
import pytest
import soundfile

from benchmarks.song import render_song
from groovebench.synthesis import fluid
from tests.helpers import ROOT, run


def test_help_does_not_import_torch():
    imports = run(sys.executable, "-X", "importtime", "-m", "groovebench", "--help")
    assert "leaderboard" in imports.stdout
    assert "typer" in imports.stderr
    assert "torch" not in imports.stderr


def test_without_fluidsynth_only_rendering_is_refused(cli, monkeypatch):
    soundfile.write("song.wav", render_song(4)[0], 22_050)
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    monkeypatch.delitem(sys.modules, "fluidsynth")
    monkeypatch.delenv("HOMEBREW_PREFIX", raising=False)
    monkeypatch.setattr("groovebench.synthesis.installed._copies", list)
    fluid.library.cache_clear()
    cli("render", "--limit", 1, error="apt-get install libfluidsynth3")
    assert "brew install fluid-synth" in cli("doctor", code=1).out
    Path("song.beats").write_text(cli("track", "song.wav").out)
    assert "1.0000" in cli("score", "song.beats", "song.beats").out


def test_the_doctor_finds_all_that_rendering_needs(cli):
    assert "MISSING" not in cli("doctor").out


@pytest.fixture
def installed(monkeypatch):
    """The wheel in a new environment, which borrows only the dependencies from this one."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", ROOT)
    venv.create("env", symlinks=True)
    python = Path("env/bin/python").absolute()
    [wheel] = Path("dist").glob("*.whl")
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    [packages] = Path("env").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    monkeypatch.setenv("PATH", f"{python.parent}{os.pathsep}{os.environ['PATH']}")
    where = run(python, "-c", "import groovebench; print(groovebench.__file__)").stdout
    assert where.startswith(str(packages.absolute()))


@pytest.mark.usefixtures("installed")
def test_the_wheel_works_outside_the_checkout(monkeypatch, installed_sounds):
    monkeypatch.setenv("CI", "true")  # pyfluidsynth then prints where it found its library
    monkeypatch.setenv("GROOVEBENCH_SOUNDFONTS", "nowhere")
    demo = run("groovebench", "demo", "--tiny", "--out", "demo")
    assert demo.stdout.startswith("The install works.")
    assert not any(word in demo.stderr for word in ("ALSA", "fluidsynth:", "Warning"))
    assert set(pd.read_csv("demo/summary.csv")["model"]) == {"inv_dense", "tcn"}
    assert len(list(Path("demo").glob("*.png"))) == 5

    monkeypatch.setenv("GROOVEBENCH_SOUNDFONTS", str(installed_sounds))
    run("groovebench", "render", "--limit=1", "--kit=tim-room", "--audio=wav", "--jobs=1")
    assert run("groovebench", "track", "dataset/audio").stdout.count("\t1\n") >= 2
    assert run("groovebench", "track", "dataset/audio", "--checkpoint", "inv_dense").stdout
    run("groovebench", "init", "project")
    for pipeline in ROOT.glob("pipelines/*/dvc.yaml"):
        assert list(Path("env").glob(f"lib/*/*/groovebench/bundled/{pipeline.relative_to(ROOT)}"))
    assert "groovebench/" not in Path("project/dvc.yaml").read_text()

    # The published records travel with the wheel: they must verify, and give the published table.
    Path("results").mkdir()
    Path("results/leaderboard.csv").write_bytes((ROOT / "results/leaderboard.csv").read_bytes())
    assert "all figures match" in run("groovebench", "leaderboard", "--verify").stdout
