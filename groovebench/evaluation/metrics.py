"""Downbeat scores. Times are in seconds and sorted; nothing is trimmed unless asked."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from groovebench.units import Array

WINDOW_S = 0.07
_CONTINUITY = 0.175
ERROR_KINDS = ("right", "half", "double", "wrong phase", "other")


def count_hits(reference: Array, estimate: Array) -> int:
    """The size of the largest one-to-one match. On sorted times, taking the earliest is best."""
    wanted = reference.tolist()
    hits = 0
    position = 0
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


def cmlt(reference: Array, estimate: Array, trim_s: float = 0.0) -> float:
    """The share of bars right in both phase and length. Equal to `mir_eval.beat.continuity`'s."""
    reference = reference[reference >= trim_s]
    estimate = estimate[estimate >= trim_s]
    return _continuity(reference.tolist(), estimate.tolist())


def _continuity(truth: list[float], found: list[float]) -> float:
    """mir_eval searches all the beats for each one, which takes minutes on a long concert."""
    if min(len(truth), len(found)) < 2:
        return 0.0

    def interval(times: list[float], index: int, *, ahead: bool) -> float:
        end = index + 1 if ahead and index + 1 < len(times) else index
        return times[end] - times[end - 1]

    matched = set()
    for index, time in enumerate(found):
        after = min(max(bisect_left(truth, time), 1), len(truth) - 1)
        is_nearer_before = abs(time - truth[after - 1]) <= abs(time - truth[after])
        near = after - 1 if is_nearer_before else after
        near = bisect_left(truth, truth[near])  # the first, if a time is repeated
        ahead = index == 0 or near == 0
        true_length = interval(truth, near, ahead=ahead)
        if not true_length:
            continue
        phase_error = abs(time - truth[near]) / true_length
        length_error = abs(1 - interval(found, index, ahead=ahead) / true_length)
        if max(phase_error, length_error) < _CONTINUITY:
            matched.add(near)
    return len(matched) / max(len(truth), len(found))


def all_scores(reference: Array, estimate: Array, trim_s: float = 0.0) -> dict[str, float]:
    """F1, precision, recall, and mir_eval's continuity scores CMLt and AMLt."""
    if trim_s:
        reference, estimate = reference[reference >= trim_s], estimate[estimate >= trim_s]
    hits = count_hits(reference, estimate)
    halves = np.arange(2 * len(reference) - 1) / 2
    double = np.interp(halves, range(len(reference)), reference) if len(halves) else reference
    # AMLt also accepts the offbeats, double tempo, and half tempo at either phase.
    levels = reference, double[1::2], double, reference[::2], reference[1::2]
    totals = [_continuity(level.tolist(), estimate.tolist()) for level in levels]
    return {
        "f1": f1(reference, estimate),
        "precision": hits / max(len(estimate), 1),
        "recall": hits / max(len(reference), 1),
        "cmlt": totals[0],
        "amlt": max(totals),
    }


def error_kind(reference: Array, estimate: Array, score: float) -> str:
    """Name what went wrong: "half" and "double" are the estimated tempo against the true one."""
    if score >= 0.75:
        return "right"
    if min(len(reference), len(estimate)) < 2:
        return "other"
    reference_bar = (reference[-1] - reference[0]) / (len(reference) - 1)
    estimate_bar = (estimate[-1] - estimate[0]) / (len(estimate) - 1)
    for kind, factor in (("half", 2), ("double", 0.5), ("wrong phase", 1)):
        if abs(estimate_bar - factor * reference_bar) < 0.08 * factor * reference_bar:
            return kind
    return "other"
