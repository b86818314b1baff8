"""Messages and progress, on stderr."""

import sys
from typing import Any

from tqdm import tqdm


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def progress(label: str, total: int, unit: str, done: int = 0) -> Any:
    """Return a bar to use in a `with` block; in a log file it prints only now and then."""
    interval_s = 0.2 if sys.stderr.isatty() else 20
    return tqdm(
        desc=label,
        total=total,
        initial=done,
        unit=unit,
        mininterval=interval_s,
        maxinterval=60,
        delay=0.5,
    )
