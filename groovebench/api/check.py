"""`check`: what kind of entry a user has written, and whether it is ready."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from torch import nn

from groovebench.board.divisions import ALL_TEMPI, ONE_TEMPO, division_of
from groovebench.board.fairness import AIDS, fairness_checks
from groovebench.code.loading import UserSpec, load_object
from groovebench.errors import GroovebenchError
from groovebench.evaluation.tracker_predictions import call_tracker
from groovebench.experiment.entries import Entry, find_entry
from groovebench.io.files import AnyPath
from groovebench.networks.check import check_network
from groovebench.units import SAMPLE_RATE


def target_of(entry: AnyPath | Callable[..., Any]) -> str:
    """What names an entry: its name or path, or a spec that carries the object itself."""
    return os.fspath(entry) if isinstance(entry, str | os.PathLike) else UserSpec.holding(entry)


def resolve(target: str, networks: Mapping[str, str] | None = None) -> Entry:
    """Tell an architecture, which is built with no arguments, from a tracker, which takes two."""
    entry = find_entry(target, networks)
    if not isinstance(entry.spec, UserSpec):
        return entry
    found = load_object(entry.spec)
    if isinstance(found, nn.Module) or not callable(found):
        raise GroovebenchError(
            f"{target} is an instance of {type(found).__name__}. Name a torch.nn.Module class, "
            "or a function of (audio, sample_rate)."
        )
    parameters = {} if inspect.isclass(found) else dict(inspect.signature(found).parameters)
    if next(iter(parameters), "").startswith("train"):
        raise GroovebenchError(
            f"{target} takes training clips, as a recipe does. Try `bench --recipe --quick`."
        )
    if any(parameter.default is parameter.empty for parameter in parameters.values()):
        return replace(entry, is_tracker=True, outside_data="not stated")
    return entry


def check(entry: Entry) -> str:
    """Say that the entry is ready, and in which division, or raise with its fault."""
    if entry.is_tracker:
        verdict = _try_tracker(entry)
        aids = []
    else:
        verdict = check_network(entry.spec)
        aids = [AIDS[name] for name, is_found in fairness_checks(entry.spec).items() if is_found]
    division = division_of(entry.trained_scales, entry.outside_data, bool(aids))
    if division == ONE_TEMPO:
        division += f", or {ALL_TEMPI} with --all-scales"
    elif aids:
        division += f", since {', and '.join(aids)}"
    return f"{verdict}\nDivision: {division}."


def _try_tracker(entry: Entry) -> str:
    time_s = np.arange(12 * SAMPLE_RATE) / SAMPLE_RATE
    noise = np.random.default_rng(0).standard_normal(len(time_s))
    beats = noise * np.exp(-60 * (time_s % 0.5)) * np.where(time_s % 2 < 0.5, 1, 0.4)
    found = call_tracker(entry.spec, load_object(entry.spec), beats.astype(np.float32)).downbeats
    return f"{entry.name} is ready: a tracker, which found {len(found)} downbeats in six bars."
