"""Run the named benchmarks, or all, and update `results/speed.json`."""

import argparse
import json
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

import psutil
import torch

from groovebench.io.files import write_json
from groovebench.system.memory import keep_freed_memory

# A module is imported only when it is run: some need madmom or FluidSynth, and others do not.
_MODULES = {
    "pairs": (
        "layers_forward",
        "layers_backward",
        "note_training",
        "decoding",
        "rendering",
        "rendering_few",
        "scoring",
        "tracking",
    ),
    "generating": ("rendering_stems", "stems_memory", "audio_on_demand"),
    "reading": ("data_loader", "songs"),
    "recordings": ("confidence_fit", "gtzan_validation", "gtzan_test"),
    "speech": ("pulse_fit", "speech_validation", "speech_test"),
    "growth": ("hour_of_audio", "render_tenth", "render_all", "demo", "demo_when_busy", "one_seed"),
    "gpu": ("gpu",),
}
BENCHMARKS = {name: module for module, names in _MODULES.items() for name in names}
RESULTS = Path(__file__).parent.parent / "results" / "speed.json"


def hardware() -> dict[str, object]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor(),
        "cores": os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "python": platform.python_version(),
        "torch": torch.__version__,
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--device", default="auto", help="for gpu: auto, cpu, cuda or mps")
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}.")
    keep_freed_memory()
    for name in options.names or BENCHMARKS:
        print(f"Running {name}", file=sys.stderr)
        machine = {"torch_threads": torch.get_num_threads(), "processor": hardware()["processor"]}
        benchmark = getattr(import_module(f"benchmarks.{BENCHMARKS[name]}"), name)
        figures = benchmark(options.device) if name == "gpu" else benchmark()
        figures = figures | machine
        stored = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        write_json(RESULTS, stored | {"version": 1, "hardware": hardware(), name: figures})
        print(name, json.dumps(figures))


if __name__ == "__main__":
    main()
