"""A read-only package and home, as in a container."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import soundfile

from benchmarks.song import render_song
from groovebench.system import paths as caches
from groovebench.system.paths import PACKAGE
from tests.helpers import ROOT, run

# Root writes anywhere, unless it gives up the capabilities that let it.
BOUND_BY_PERMISSIONS = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.getuid() == 0)
PROGRAM = """
import os, sys
import numba  # as librosa would, before groovebench can choose a folder for it
import groovebench
from groovebench.cli import main

for folder in (os.path.dirname(groovebench.__file__), os.environ["HOME"]):
    assert not os.access(folder, os.W_OK), folder
assert len(groovebench.track("song.wav").beats) > 8
assert len(groovebench.render("dataset", kit="audiophob", scales=1, limit=1, jobs=1)) == 1
import groovebench.report.style
sys.argv = ["groovebench", "doctor"]
main()
"""


def test_tracking_rendering_and_the_doctor_work(tmp_path, installed_sounds):
    image, home, scratch = tmp_path / "image", tmp_path / "image/home", tmp_path / "tmp"
    shutil.copytree(PACKAGE, image / "groovebench", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("params.yaml", "soundfonts.yaml"):
        shutil.copy(ROOT / name, image)
    for folder in (home, scratch, Path("sounds")):
        folder.mkdir()
    for sound in installed_sounds.iterdir():  # the other Hydrogen kits are slow to convert
        if sound.is_file() or sound.name == "Audiophob":
            Path("sounds", sound.name).symlink_to(sound)
    soundfile.write("song.wav", render_song(4)[0], 22_050)
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}
    places = {"HOME": home, "PYTHONPATH": image, "TMPDIR": scratch}
    # Unoptimised code compiles sooner. numba warns that it cannot cache some of it.
    quick = {"GROOVEBENCH_SOUNDFONTS": "sounds", "NUMBA_OPT": "0"}
    run("chmod", "-R", "a-w", image)
    try:
        done = run(*BOUND_BY_PERMISSIONS, sys.executable, "-c", PROGRAM, env=kept | places | quick)
    finally:
        run("chmod", "-R", "u+w", image)
    assert "ok       FluidSynth" in done.stdout
    assert "MPLCONFIGDIR" not in done.stderr
    [spare] = scratch.glob("groovebench-*")
    assert {".nbc", ".sf2"} <= {path.suffix for path in spare.rglob("*")}


@pytest.mark.parametrize("planted", ["open folder", "link"])
def test_a_temporary_cache_that_others_could_write_is_not_used(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    choose = caches._temporary_home.__wrapped__
    usual = choose()
    assert choose() == usual
    if planted == "link":
        usual.symlink_to(usual.rename(tmp_path / "elsewhere"))
    else:
        usual.chmod(0o777)
    chosen = choose()
    assert chosen.resolve() != usual.resolve()
    assert chosen.stat().st_mode & 0o077 == 0
