"""How fast stored clips and MIDI files are read."""

import json
import subprocess
import sys
import tempfile
import time

import groovebench
from benchmarks.measure import Figures
from groovebench.corpora.songs import load_songs
from groovebench.system.paths import data_home

_EPOCH = """
import json, sys, time, psutil, torch, groovebench
torch.set_num_threads(1)
data = groovebench.open_dataset(sys.argv[1])
loader = torch.utils.data.DataLoader(data, 32, shuffle=True, collate_fn=groovebench.collate)
started = time.perf_counter()
peak = max(psutil.Process().memory_info().rss for _ in loader)
speed = len(data) / (time.perf_counter() - started)
print(json.dumps({"clips": len(data), "clips_a_second": round(speed), "peak_mib": peak >> 20}))
"""


def data_loader() -> Figures:
    """A first, shuffled epoch on one core, of a data set and of one ten times its size."""
    figures = {}
    for name, limit in (("small", 432), ("large", 4320)):
        with tempfile.TemporaryDirectory() as folder:
            groovebench.render(folder, kit="tim-standard", limit=limit)
            printed = subprocess.check_output([sys.executable, "-c", _EPOCH, folder])
            figures[name] = json.loads(printed)
    return figures


def songs() -> Figures:
    """Read and screen the songs of the music experiment."""
    started = time.perf_counter()
    found = load_songs([data_home() / "rwc", data_home() / "midi"])
    files = len(found.songs) + found.left_out.total()
    return {"files": files, "seconds": round(time.perf_counter() - started, 1)}
