"""How time and memory grow with the work, measured on whole commands."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.measure import Figures, command
from benchmarks.song import render_song
from groovebench.base.arrays import SAMPLE_RATE

_GROOVEBENCH = (sys.executable, "-m", "groovebench")


def _render(*options: str) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        figures = command(*_GROOVEBENCH, "render", "--scales", "27", "--out", folder, *options)
        disk = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
        verified = command(*_GROOVEBENCH, "verify", folder)
    return figures | {"disk_gb": round(disk / 1e9, 2), "verify": verified}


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
