"""Which records may be compared, how they rank, and whether their figures are true."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError
from groovebench.evaluation.bootstrap import Interval, bootstrap
from groovebench.evaluation.metrics import f1_scores
from groovebench.evaluation.records import Result, figures_of
from groovebench.evaluation.tracks import TRACKS
from groovebench.sources.recordings import load_recordings


def reasons_unranked(results: Sequence[Result]) -> list[str | None]:
    """Only one edition of a track is ranked: the current version's clips with the most records."""
    editions = Counter(
        (record.track, record.fingerprint)
        for record in (result.record for result in results)
        if record.track in TRACKS
        and record.track_version == TRACKS[record.track].version
        and not record.entrant.unranked
    )
    ranked = dict(edition for edition, _ in reversed(editions.most_common()))
    return [
        record.entrant.unranked
        or (
            None
            if ranked.get(record.track) == record.fingerprint
            else f"other clips (version {record.track_version}, {record.fingerprint})"
        )
        for record in (result.record for result in results)
    ]


def difference(first: Result, second: Result) -> Interval:
    """The paired difference in F1, first less second."""
    if first.record.fingerprint != second.record.fingerprint:
        raise GroovebenchError(
            f"{first.path} and {second.path} were scored on different clips. Run both on one track."
        )
    return bootstrap(first.scores - second.scores, first.track_clips.clips["performance"])


def rank(results: Sequence[Result]) -> dict[str, int]:
    """Best first. A model shares the rank above it until it is clearly behind that rank's best."""
    ordered = sorted(results, key=lambda result: -result.record.figures.f1)
    ranks, leader = {}, 0
    for place, result in enumerate(ordered):
        if difference(ordered[leader], result).low > 0:
            leader = place
        ranks[result.model] = leader + 1
    return ranks


@cache
def _recording_labels(source: str) -> dict[str, Array]:
    try:
        return {item.name: item.beats.downbeats for item in load_recordings(source).recordings}
    except GroovebenchError:
        return {}


def references_of(result: Result) -> list[Array] | None:
    """A result's true downbeats, or None if they are in a data set that is not here."""
    clips = result.track_clips
    if not clips.track.recordings:
        return list(clips.clips["downbeats"])
    labels = _recording_labels(clips.track.name)
    names = clips.clips["clip"]
    return [labels[name].round(4) for name in names] if names.isin(labels).all() else None


def verify(result: Result) -> bool:
    """Raise if a figure is wrong. Return whether the predictions themselves could be rescored."""
    record, clips, references = result.record, result.track_clips, references_of(result)
    if record.track_version != clips.version:
        raise GroovebenchError(
            f"{result.path}: its clips are version {clips.version} of the track."
        )
    if references is not None:
        repeated = references * len(record.entrant.seeds)
        scores = f1_scores(repeated, result.estimates, clips.track.trim_s)
        if wrong := int((~np.isclose(scores, result.predictions["f1"], rtol=0, atol=1e-9)).sum()):
            raise GroovebenchError(f"{result.path}: {wrong} clips do not score what is stored.")
    found = figures_of(clips.clips, result.scores)
    for name, stated in record.figures:
        true = getattr(found, name)
        if (stated is None) != (true is None) or abs((stated or 0) - (true or 0)) > 2e-6:
            raise GroovebenchError(
                f"{result.path}: {name} is {true}, and the record says {stated}."
            )
    return references is not None
