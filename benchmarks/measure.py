"""Timing two ways of doing one job, and whole commands."""

import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

Figures = dict[str, Any]


def _resident_mib(root: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20


@contextmanager
def watching(process: psutil.Process) -> Iterator[list[float]]:
    """Yield a list that fills with the resident MiB of a process and its children."""
    samples = [_resident_mib(process)]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            samples.append(_resident_mib(process))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def timed(job: Callable[[], Any], repeats: int, warm_up: bool) -> tuple[Any, Figures]:
    """Return the job's result, its median time, and the process's peak memory while it ran."""
    untimed = 1 if warm_up else 0
    seconds = []
    with watching(psutil.Process()) as memory:
        for _ in range(untimed + repeats):
            started = time.perf_counter()
            result = job()
            seconds.append(time.perf_counter() - started)
    return result, {
        "seconds": round(statistics.median(seconds[untimed:]), 5),
        "peak_mib": round(max(memory)),
    }


def race(
    ours: Callable[[], Any],
    peer: Callable[[], Any],
    disagreement: Callable[[Any, Any], float],
    *,
    tolerance: float,
    repeats: tuple[int, int] = (7, 2),
    warm_up: bool = True,
) -> Figures:
    """Time both sides, and fail if their results differ by more than `tolerance`."""
    our_result, our_figures = timed(ours, repeats[0], warm_up)
    peer_result, peer_figures = timed(peer, repeats[1], warm_up)
    found = float(disagreement(our_result, peer_result))
    if not found <= tolerance:
        raise SystemExit(f"The two sides disagree by {found}, and {tolerance} is allowed.")
    return {
        "ratio": round(peer_figures["seconds"] / our_figures["seconds"], 1),
        "ours": our_figures,
        "peer": peer_figures,
        "disagreement": float(f"{found:.2g}"),
        "tolerance": tolerance,
    }


def command(*words: object) -> Figures:
    """Run a command to its end. Its memory counts all its workers."""
    started = time.perf_counter()
    process = psutil.Popen([str(word) for word in words], stdout=subprocess.DEVNULL)
    with watching(process) as memory:
        if process.wait():
            raise SystemExit(f"{words} failed.")
    return {"seconds": round(time.perf_counter() - started, 1), "peak_mib": round(max(memory))}
