"""The time, memory and disk that whole commands take."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import yaml

from benchmarks.measure import Figures, command
from benchmarks.song import render_song
from groovebench.base.arrays import SAMPLE_RATE

_GROOVEBENCH = (sys.executable, "-m", "groovebench")
_RELEASE = "f2c80ec"


def _disk_gb(folder: str) -> float:
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return round(sum(path.stat().st_size for path in files) / 1e9, 2)


def _render(*options: str) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        figures = command(*_GROOVEBENCH, "render", "--scales", "27", "--out", folder, *options)
        verified = command(*_GROOVEBENCH, "verify", folder)
        return figures | {"disk_gb": _disk_gb(folder), "verify": verified}


def render_tenth() -> Figures:
    """17,280 clips: four kits, one of each family."""
    kits = ("fluid-standard", "opl3", "avl-black-pearl", "tim-standard")
    return _render(*(f"--kit={kit}" for kit in kits))


def render_all() -> Figures:
    """All 172,800 clips."""
    return _render()


def hour_of_audio() -> Figures:
    minute = render_song(28)[0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hour.wav")
        soundfile.write(path, np.resize(minute, 3600 * SAMPLE_RATE), SAMPLE_RATE)
        return command(*_GROOVEBENCH, "track", path)


def demo() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        return command(*_GROOVEBENCH, "demo", "--out", folder)


def demo_when_busy() -> Figures:
    """The demo, while an endless loop runs for each core."""
    loop = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(loop) for _ in range(os.cpu_count() or 1)]
    try:
        return demo()
    finally:
        for process in others:
            process.kill()


def one_seed() -> Figures:
    """`make repro` with seed 0 alone, in a fresh clone of the last release and then of HEAD."""
    release, ours = _one_seed(_RELEASE), _one_seed("HEAD")
    return ours | {"share": round(ours["seconds"] / release["seconds"], 2), "release": release}


def _one_seed(revision: str) -> Figures:
    """Installing is not timed. `again` is a second run, which finds nothing to do."""
    with tempfile.TemporaryDirectory() as folder:
        command("git", "clone", "--quiet", Path(__file__).parent.parent, folder)
        command("git", "-C", folder, "checkout", "--quiet", revision)
        commit = subprocess.check_output(["git", "-C", folder, "rev-parse", "--short", "HEAD"])
        path = Path(folder, "params.yaml")
        params = yaml.safe_load(path.read_text())
        params["paper"]["seeds"] = [0]
        path.write_text(yaml.safe_dump(params))
        command("make", "-C", folder, "setup")
        figures, again = (command("make", "-C", folder, "repro") for _ in range(2))
        scores = json.loads(Path(folder, "results/paper/metrics.json").read_text())
        return figures | {
            "commit": commit.decode().strip(),
            "again": again,
            "disk_gb": _disk_gb(f"{folder}/work"),
            "test_f1": {model: by_split["test"] for model, by_split in scores.items()},
        }
