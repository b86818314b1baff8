"""Run the named benchmarks, or all, and update `results/speed.json`."""

import json
import os
import platform
import sys
from pathlib import Path

import psutil
import torch

from benchmarks import growth, pairs, reading, recordings, speech
from groovebench.base.files import write_json
from groovebench.base.memory import keep_freed_memory

BENCHMARKS = {
    function.__name__: function
    for function in (
        pairs.layers_forward,
        pairs.layers_backward,
        pairs.note_training,
        pairs.decoding,
        pairs.rendering,
        pairs.rendering_few,
        pairs.scoring,
        pairs.tracking,
        reading.data_loader,
        reading.songs,
        recordings.confidence_fit,
        recordings.gtzan_validation,
        recordings.gtzan_test,
        speech.speech_validation,
        speech.speech_test,
        growth.hour_of_audio,
        growth.render_tenth,
        growth.render_all,
        growth.demo,
        growth.demo_when_busy,
        growth.one_seed,
    )
}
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


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}.")
    keep_freed_memory()
    for name in names or BENCHMARKS:
        print(f"Running {name}", file=sys.stderr)
        machine = {"torch_threads": torch.get_num_threads(), "processor": hardware()["processor"]}
        figures = BENCHMARKS[name]() | machine
        stored = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        write_json(RESULTS, stored | {"version": 1, "hardware": hardware(), name: figures})
        print(name, json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1:])
