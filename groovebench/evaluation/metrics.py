"""Downbeat scores. Times are in seconds and sorted; nothing is trimmed unless asked."""

import warnings
from collections.abc import Iterable

import numpy as np

from groovebench.base.arrays import Array

WINDOW_S = 0.07
ERROR_KINDS = ("right", "half", "double", "wrong phase", "other")


def count_hits(reference: Array, estimate: Array) -> int:
    """The size of the largest one-to-one match. On sorted times, taking the earliest is best."""
    wanted, hits, position = reference.tolist(), 0, 0
    for time in estimate.tolist():
        while position < len(wanted) and wanted[position] < time - WINDOW_S:
            position += 1
        if position < len(wanted) and wanted[position] <= time + WINDOW_S:
            hits += 1
            position += 1
    return hits


def f1(reference: Array, estimate: Array, trim_s: float = 0.0) -> float:
    """Equal to `mir_eval.beat.f_measure`, after `trim_beats` if `trim_s` is set."""
    if trim_s:
        reference, estimate = reference[reference >= trim_s], estimate[estimate >= trim_s]
    hits = count_hits(reference, estimate)
    if not hits:
        return 0.0
    precision, recall = hits / len(estimate), hits / len(reference)
    return 2 * precision * recall / (precision + recall)


def f1_scores(references: Iterable[Array], estimates: Iterable[Array], trim_s: float = 0) -> Array:
    return np.array([f1(*pair, trim_s) for pair in zip(references, estimates, strict=True)])


def all_scores(reference: Array, estimate: Array, trim_s: float = 0.0) -> dict[str, float]:
    """F1, precision, recall, and mir_eval's continuity scores CMLt and AMLt."""
    from mir_eval import beat

    reference, estimate = (beat.trim_beats(times, trim_s) for times in (reference, estimate))
    hits = count_hits(reference, estimate)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # about lists too short to score, which get 0
        _, cmlt, _, amlt = beat.continuity(reference, estimate)
    return {
        "f1": f1(reference, estimate),
        "precision": hits / max(len(estimate), 1),
        "recall": hits / max(len(reference), 1),
        "cmlt": float(cmlt),
        "amlt": float(amlt),
    }


def error_kind(reference: Array, estimate: Array, score: float) -> str:
    """Name what went wrong: "half" and "double" are the estimated tempo against the true one."""
    if score >= 0.75:
        return "right"
    if min(len(reference), len(estimate)) < 2:
        return "other"
    reference_bar, estimate_bar = ((t[-1] - t[0]) / (len(t) - 1) for t in (reference, estimate))
    for kind, factor in (("half", 2), ("double", 0.5), ("wrong phase", 1)):
        if abs(estimate_bar - factor * reference_bar) < 0.08 * factor * reference_bar:
            return kind
    return "other"
