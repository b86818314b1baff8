"""The time, memory and disk that whole commands take.

Memory is the sum over a command's processes. In rendering, only the list of clips grows with their
number. It is made in one process, so render tens of millions of clips as several data sets, by kit.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import yaml

from benchmarks.measure import Figures, command
from benchmarks.song import render_song
from groovebench.units import SAMPLE_RATE

_GROOVEBENCH = (sys.executable, "-m", "groovebench")
_RELEASE = "8311a99"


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
    """`make repro` with seed 0 alone, in fresh clones of HEAD and of the last release."""
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        clones = list(pool.map(partial(_set_up, Path(scratch)), ("HEAD", _RELEASE)))
        ours, release = map(_reproduced, clones)
    return ours | {"share": round(ours["seconds"] / release["seconds"], 2), "release": release}


def _set_up(scratch: Path, revision: str) -> Path:
    """Installing is not timed."""
    folder = scratch / revision
    command("git", "clone", "--quiet", Path(__file__).parent.parent, folder)
    command("git", "-C", folder, "checkout", "--quiet", revision)
    params = yaml.safe_load((folder / "params.yaml").read_text())
    params["paper"]["seeds"] = [0]
    (folder / "params.yaml").write_text(yaml.safe_dump(params))
    command("make", "-C", folder, "setup")
    return folder


def _reproduced(folder: Path) -> Figures:
    """`again` is a second run, which finds nothing to do."""
    figures = command("make", "-C", folder, "repro")
    again = command("make", "-C", folder, "repro")
    commit = subprocess.check_output(["git", "-C", folder, "rev-parse", "--short", "HEAD"])
    scores = json.loads((folder / "results/paper/metrics.json").read_text())
    figures |= {
        "commit": commit.decode().strip(),
        "again": again,
        "disk_gb": _disk_gb(f"{folder}/work"),
        "test_f1": {model: by_split["test"] for model, by_split in scores.items()},
    }
    print(figures, file=sys.stderr)
    return figures
