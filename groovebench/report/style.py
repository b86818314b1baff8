"""The look that all plots share."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from groovebench.io.files import write_bytes

_COLOURS = sns.color_palette("colorblind")
_PLACES = {"inv": 0, "noinv": 3, "noinv_aug": 1, "inv_plus": 2, "tcn": 9, "madmom": 5}
_PLACES |= {"transformer": 4, "noinv_plus": 8}
_OWN = {name: _COLOURS[place] for name, place in _PLACES.items()} | {"inv_onsets": "#332288"}
_GREYS = {"first_onset": "0.35", "chance": "0.7"}
_OTHERS = ("black", "#7b3294", "#b2182b", "#4d9221", "#01665e", "#c51b7d")
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a "$" in a model's name is text
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "groovebench",
}
_CHANGING = {"png": "Software", "pdf": "CreationDate", "svg": "Date"}  # left out, so reruns agree


def family_name(model: str) -> str:
    """The name that a built-in network has in both ranked divisions."""
    return plain if (plain := model.removesuffix("_all")) in _OWN else model


def palette(models: Iterable[str]) -> dict[str, Any]:
    """A built-in model has the same colour in every plot."""
    fixed = _OWN | _GREYS
    names = list(dict.fromkeys(models))
    others = [name for name in names if family_name(name) not in fixed]
    spare = {name: _OTHERS[index % len(_OTHERS)] for index, name in enumerate(others)}
    return {name: (fixed | spare)[family_name(name)] for name in names}


@contextmanager
def figure(
    target: Path | io.BytesIO, width: float, height: float, font_scale: float = 1.15
) -> Iterator[Figure]:
    """Yield a figure of that size in inches, and save it when the block ends.

    A path's ending says whether as PNG, PDF or SVG. A buffer gets PNG.
    """
    style = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", font_scale)}
    kind = target.suffix[1:] if isinstance(target, Path) else "png"
    with matplotlib.rc_context(style | _SETTINGS):
        drawing = Figure((width, height), layout="constrained")
        yield drawing
        buffer = io.BytesIO() if isinstance(target, Path) else target
        drawing.savefig(buffer, format=kind, dpi=150, metadata={_CHANGING[kind]: None})
    if isinstance(target, Path):
        write_bytes(target, buffer.getvalue())


def log_ticks(axis: Any, ticks: Iterable[float]) -> None:
    """Label a logarithmic axis with plain numbers."""
    values = list(ticks)
    axis.set_ticks(values, [f"{value:g}" for value in values])
    axis.set_minor_locator(NullLocator())
