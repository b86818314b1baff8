"""Messages and progress, on stderr."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from tqdm import tqdm


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def progress(label: str, total: int, unit: str, done: int = 0) -> Any:
    """Return a bar to use in a `with` block; in a log file it prints only now and then.

    A notebook gets a widget if it has them, and else one line of text that redraws itself.
    """
    in_notebook, bar = type(sys.stderr).__module__.startswith("ipykernel"), tqdm
    if in_notebook and find_spec("ipywidgets"):
        bar = import_module("tqdm.notebook").tqdm
    return bar(
        desc=label,
        total=total,
        initial=done,
        unit=unit,
        mininterval=0.2 if in_notebook or sys.stderr.isatty() else 20,
        maxinterval=60,
        delay=0.5,
    )
