"""The time, memory and disk that whole commands take."""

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


def one_seed() -> Figures:
    """`dvc repro` in a new project: the whole of the paper's experiment, with seed 0 alone."""
    with tempfile.TemporaryDirectory() as folder:
        command(*_GROOVEBENCH, "init", folder)
        path = Path(folder, "params.yaml")
        params = yaml.safe_load(path.read_text())
        params["paper"]["seeds"] = [0]
        path.write_text(yaml.safe_dump(params))
        figures = command(sys.executable, "-m", "dvc", "--cd", folder, "repro")
        return figures | {"disk_gb": _disk_gb(folder)}
