"""Sharing a machine's GPUs, and the cores beside them, among worker processes.

A GPU draws other random numbers than the CPU, so its weights differ as another seed's do.
"""

import tempfile
from functools import cache
from itertools import count
from pathlib import Path

import torch
from filelock import BaseFileLock, FileLock, Timeout
from joblib import cpu_count

from groovebench.system.devices import pick_device

# Our networks are too small to fill a GPU, and each process costs it about half a GiB.
_PROCESSES_ON_A_GPU = 4


def worker_device(name: str) -> torch.device:
    """As `pick_device`, but the workers of one machine take its GPUs in turn."""
    device = pick_device(name)
    if _gpu_count(device) == 1:
        return device
    return torch.device("cuda", _place_in_line()[0] % _gpu_count(device))


def processes_for(device: torch.device) -> int:
    return min(int(cpu_count()), _PROCESSES_ON_A_GPU * _gpu_count(device))


def host_threads(device: torch.device) -> int:
    """The threads that each of those processes keeps busy beside the GPU."""
    if device.type == "cpu":
        return 0
    gpus = _gpu_count(torch.device(device.type))
    return max(int(cpu_count() // (_PROCESSES_ON_A_GPU * gpus)), 1)


def _gpu_count(device: torch.device) -> int:
    is_any_card = device.type == "cuda" and device.index is None
    return max(torch.cuda.device_count(), 1) if is_any_card else 1


@cache
def _place_in_line() -> tuple[int, BaseFileLock]:
    """The first number that no live worker of this machine holds, be it joblib's or Dask's."""
    for place in count():
        path = Path(tempfile.gettempdir(), f"groovebench-worker-{place}.lock")
        lock = FileLock(path, timeout=0, thread_local=False)
        try:
            lock.acquire()
        except (Timeout, PermissionError):  # the second means that another user has the file
            continue
        break
    return place, lock
