"""Choosing a device, and computing on it so that a run can be repeated."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch
import torch.utils.deterministic
from threadpoolctl import threadpool_limits

from groovebench.errors import GroovebenchError, describe

_PROCESS_SETTINGS = threading.RLock()  # a user's program may call from several threads
_HOW_TO_CHOOSE = "Choose the device with --device, or under DVC and make with GROOVEBENCH_DEVICE."


def present_devices() -> list[str]:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    return [kind for kind, found in present.items() if found] + ["cpu"]


def pick_device(name: str) -> torch.device:
    """Resolve "auto" to CUDA, then MPS, then the CPU."""
    usable = present_devices()
    name = name.lower()
    if name != "auto" and name.partition(":")[0] not in usable:
        reason = unused_gpu() if name.startswith("cuda") else None
        raise GroovebenchError(
            f"There is no device '{name}' here{f' ({reason})' if reason else ''}. "
            f"Use {' or '.join(usable)}. {_HOW_TO_CHOOSE}"
        )
    try:
        device = torch.device(usable[0] if name == "auto" else name)
    except RuntimeError:
        raise GroovebenchError(f"Cannot read the device '{name}'. Write, say, cuda:0.") from None
    if device.type == "cuda" and device.index and device.index >= torch.cuda.device_count():
        raise GroovebenchError(
            f"There is no device '{name}' here: torch sees {torch.cuda.device_count()} GPU(s), "
            f"counted from 0. {_HOW_TO_CHOOSE}"
        )
    return device


def unused_gpu() -> str | None:
    """Why torch cannot use the NVIDIA GPU that this machine seems to have."""
    if torch.cuda.is_available() or not shutil.which("nvidia-smi"):
        return None
    cause = "was built without CUDA"
    if torch.version.cuda:
        cause = f"finds no GPU, or no driver new enough for CUDA {torch.version.cuda}"
    return f"torch {torch.__version__} {cause}; docs/reference.md says which build you need"


def try_device(name: str) -> str:
    """Compute something on the device, and return a line that names it."""
    device = pick_device(name)
    try:
        with naming_device_faults():
            (torch.ones(2, device=device) + 1).sum().item()
    except RuntimeError as error:
        raise GroovebenchError(f"{device} fails ({describe(error)}). {_HOW_TO_CHOOSE}") from error
    if device.type != "cpu":
        return f"Networks run on {device_name(device)}."
    reason = unused_gpu() if name.lower() == "auto" else None
    return f"Networks run on the CPU{f': {reason}' if reason else ''}."


def moved(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """Copy from the host without waiting for the GPU to finish its work."""
    if device.type == "cuda" and tensor.device.type == "cpu":
        return tensor.pin_memory().to(device, non_blocking=True)
    return tensor.to(device)


def device_name(device: torch.device) -> str:
    """Describe the device, to be recorded beside a time that was measured on it."""
    if device.type == "cpu":
        return f"cpu, {torch.get_num_threads()} threads"
    return f"cuda, {torch.cuda.get_device_name(device)}" if device.type == "cuda" else device.type


def device_fault(error: BaseException) -> GroovebenchError | None:
    """Explain an error that is the machine's, and no fault of a network."""
    text = str(error).lower()
    words = ("out of memory", "can't allocate memory", "alloc_failed")
    says_out_of_memory = any(word in text for word in words)
    if says_out_of_memory or isinstance(error, MemoryError | torch.cuda.OutOfMemoryError):
        return GroovebenchError(
            f"Out of memory ({describe(error)[:120]}). Finished work is kept: stop other jobs, "
            "or run again with a smaller --jobs or on another device. " + _HOW_TO_CHOOSE
        )
    if "no kernel image" in text:
        return GroovebenchError(
            f"torch {torch.__version__} has no kernels for this GPU: it was built for "
            f"{', '.join(torch.cuda.get_arch_list()) or 'other ones'}. Install a build for the "
            "GPU from pytorch.org, or use the CPU. " + _HOW_TO_CHOOSE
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
def repeatable(device: torch.device, threads: int = 1, *, strict: bool = False) -> Iterator[None]:
    """Fix all that decides how sums round: the number of threads, and CUDA's algorithms.

    A few operations have no repeatable form there. Unless `strict`, torch names them and goes on,
    and then also keeps the faster backward pass of attention, which is not repeatable either.
    """
    with _PROCESS_SETTINGS, threadpool_limits(1, "blas"), ExitStack() as stack:
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(threads)
        if threads == 1:  # the setting reaches this thread alone
            # Sharp attention underflows, and Intel's processors are slow on denormal numbers.
            torch.set_flush_denormal(True)
            stack.callback(torch.set_flush_denormal, False)
        if device.type == "cuda":
            os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
            for owner, flag, value in (
                (torch.backends.cudnn, "deterministic", True),
                (torch.backends.cudnn, "benchmark", False),
                (torch.utils.deterministic, "fill_uninitialized_memory", False),
            ):
                stack.callback(setattr, owner, flag, getattr(owner, flag))
                setattr(owner, flag, value)
            if not torch.are_deterministic_algorithms_enabled():
                stack.callback(torch.use_deterministic_algorithms, False)
                torch.use_deterministic_algorithms(True, warn_only=not strict)
        with naming_device_faults():
            yield
