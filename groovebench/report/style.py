"""The look that all plots share."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

_COLORBLIND = sns.color_palette("colorblind")
_MODEL_COLOURS = {
    "inv": _COLORBLIND[0],
    "noinv_aug": _COLORBLIND[1],
    "inv_plus": "#332288",
    "noinv": _COLORBLIND[3],
    "transformer": _COLORBLIND[9],
    "madmom": _COLORBLIND[5],
    "noinv_plus": _COLORBLIND[8],
    "tcn": _COLORBLIND[4],
    "inv_onsets": _COLORBLIND[2],
    "inv_dense": "black",
}
RULE_COLOURS = {"first_onset": "0.35", "chance": "0.7"}  # the trackers that learn nothing
_SPARE_COLOURS = ("#b2182b", "#7b3294", "#4d9221", "#01665e", "#c51b7d")
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a "$" in a model's name is text
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "groovebench",
}
# Left out of each format, so that a rerun gives the same bytes.
_CHANGING_METADATA = {"png": "Software", "pdf": "CreationDate", "svg": "Date"}


def network_name(model: str) -> str:
    """A built-in name without "_all", which only says that it trained at all tempi."""
    name = model.removesuffix("_all")
    return name if name in _MODEL_COLOURS else model


def palette(models: Iterable[str]) -> dict[str, Any]:
    """A colour for each model. A built-in one has the same in every plot."""
    fixed = _MODEL_COLOURS | RULE_COLOURS
    spare = cycle(_SPARE_COLOURS)
    return {model: fixed.get(network_name(model)) or next(spare) for model in dict.fromkeys(models)}


@contextmanager
def figure(width: float, height: float, font_scale: float = 1.15) -> Iterator[Figure]:
    """Yield a figure of that size in inches. `encode` it in the block, where the style holds."""
    style = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper", font_scale)}
    with matplotlib.rc_context(style | _SETTINGS):
        yield Figure((width, height), layout="constrained")


def encode(drawing: Figure, file_format: str = "png") -> bytes:
    """The figure as a "png", "pdf" or "svg" file."""
    buffer = io.BytesIO()
    metadata = {_CHANGING_METADATA[file_format]: None}
    drawing.savefig(buffer, format=file_format, dpi=150, metadata=metadata)
    return buffer.getvalue()


def log_ticks(axis: Any, ticks: Iterable[float]) -> None:
    """Label a logarithmic axis with plain numbers."""
    values = list(ticks)
    axis.set_ticks(values, [f"{value:g}" for value in values])
    axis.set_minor_locator(NullLocator())
