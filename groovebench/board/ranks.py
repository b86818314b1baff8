"""Which records may be compared, and how they rank."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from groovebench.board.records import Result
from groovebench.evaluation.bootstrap import TrainingNoise, paired_difference
from groovebench.tracks.registry import all_tracks


def reasons_unranked(results: Sequence[Result]) -> dict[Result, str]:
    """The results that have no rank, each with the reason."""
    ranked_fingerprints = _ranked_fingerprints(results)
    reasons = {}
    for result in results:
        record = result.record
        if record.entrant.unranked:
            reasons[result] = record.entrant.unranked
        elif record.entrant.missing_clips >= record.figures.clips:
            reasons[result] = "no prediction for this track"
        elif record.fingerprint != ranked_fingerprints.get(record.track):
            reasons[result] = f"other clips (version {record.track_version}, {record.fingerprint})"
    return reasons


def _ranked_fingerprints(results: Sequence[Result]) -> dict[str, str]:
    """Each track ranks on one set of clips: that of its current version with the most records."""
    versions = {name: track.version for name, track in all_tracks().items()}
    records = [result.record for result in results]
    counts = Counter(
        (record.track, record.fingerprint)
        for record in records
        if record.track_version == versions.get(record.track) and not record.entrant.unranked
    )
    fingerprints: dict[str, str] = {}
    for (track, fingerprint), _ in counts.most_common():
        fingerprints.setdefault(track, fingerprint)
    return fingerprints


def best_first(results: Sequence[Result]) -> list[Result]:
    return sorted(results, key=lambda result: -result.record.figures.f1)


def rank(noises: Mapping[Result, TrainingNoise]) -> dict[Result, tuple[int, bool]]:
    """The rank of each of some results on the same clips, and whether it is shared. Best first.

    A model shares the rank above it until it is clearly behind that rank's best.
    """
    ordered = best_first(list(noises))
    scores = [pd.Series(result.scores) for result in ordered]
    ranks = {}
    leader = 0
    for place, result in enumerate(ordered):
        noise = noises[ordered[leader]] + noises[result]
        groups = result.track_clips.groups
        if paired_difference(scores[leader], scores[place], groups, noise).low > 0:
            leader = place
        ranks[result] = leader + 1
    counts = Counter(ranks.values())
    return {result: (number, counts[number] > 1) for result, number in ranks.items()}
