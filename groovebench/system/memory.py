"""What becomes of freed memory."""

import ctypes
import platform
from functools import cache

# Options of glibc's mallopt.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


@cache
def keep_freed_memory() -> None:
    """glibc hands large blocks back to the system, and each batch then pays for page faults."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(_MMAP_THRESHOLD, 2**25)
        libc.mallopt(_TRIM_THRESHOLD, 2**29)


def release_freed_memory() -> None:
    """Hand back what many small blocks have left behind, before a few large ones are needed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL("libc.so.6").malloc_trim(0)
