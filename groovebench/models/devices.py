"""Choosing a device, and computing on it so that a run can be repeated."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch
from threadpoolctl import threadpool_limits

from groovebench.base.errors import GroovebenchError, describe

_PROCESS_SETTINGS = threading.RLock()  # a Dask worker may run several tasks in one process


def present_devices() -> list[str]:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [kind for kind, found in present.items() if found] + ["cpu"]


def pick_device(name: str) -> torch.device:
    """Resolve "auto" to CUDA, then MPS, then the CPU."""
    usable, name = present_devices(), name.lower()
    if name != "auto" and name.partition(":")[0] not in usable:
        raise GroovebenchError(f"There is no device '{name}' here. Use {' or '.join(usable)}.")
    try:
        return torch.device(usable[0] if name == "auto" else name)
    except RuntimeError:
        raise GroovebenchError(f"Cannot read the device '{name}'. Write, say, cuda:0.") from None


def device_name(device: torch.device) -> str:
    """What a time that was measured here and now was measured on."""
    if device.type == "cpu":
        return f"cpu, {torch.get_num_threads()} threads"
    return f"cuda, {torch.cuda.get_device_name(device)}" if device.type == "cuda" else device.type


def device_fault(error: BaseException) -> GroovebenchError | None:
    """Explain an error that is the machine's, and no fault of a network."""
    text = str(error).lower()
    words = ("out of memory", "can't allocate memory", "alloc_failed")
    if isinstance(error, MemoryError | torch.cuda.OutOfMemoryError) or any(
        word in text for word in words
    ):
        return GroovebenchError(
            f"Out of memory ({describe(error)[:120]}). Finished work is kept: stop other jobs, "
            "or run again with a smaller --jobs or another --device."
        )
    if "no kernel image" in text:
        return GroovebenchError(
            f"torch {torch.__version__} has no kernels for this card: it was built for "
            f"{', '.join(torch.cuda.get_arch_list()) or 'other ones'}. Install a build for the "
            "card from pytorch.org, or give --device cpu."
        )
    return None


@contextmanager
def naming_device_faults() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        if fault := device_fault(error):
            raise fault from error
        raise


@contextmanager
def repeatable(device: torch.device, threads: int = 1) -> Iterator[None]:
    """Fix all that decides how sums round: the number of threads, and CUDA's algorithms."""
    with _PROCESS_SETTINGS, threadpool_limits(1, "blas"), ExitStack() as stack:
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(threads)
        if device.type == "cuda":
            os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
            for flag, value in (("deterministic", True), ("benchmark", False)):
                stack.callback(
                    setattr, torch.backends.cudnn, flag, getattr(torch.backends.cudnn, flag)
                )
                setattr(torch.backends.cudnn, flag, value)
            if not torch.are_deterministic_algorithms_enabled():
                stack.callback(torch.use_deterministic_algorithms, False)
                # A few operations have no repeatable form; torch then names them and goes on.
                torch.use_deterministic_algorithms(True, warn_only=True)
        with naming_device_faults():
            yield
