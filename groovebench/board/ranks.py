"""Which records may be compared, and how they rank."""

from collections import Counter
from collections.abc import Sequence

from groovebench.board.records import Record, Result
from groovebench.errors import GroovebenchError
from groovebench.evaluation.bootstrap import Interval, bootstrap
from groovebench.tracks.registry import all_tracks


def reasons_unranked(results: Sequence[Result]) -> list[str | None]:
    """Only one edition of a track is ranked: the current version's clips with the most records."""
    editions = Counter(
        (record.track, record.fingerprint)
        for record in (result.record for result in results)
        if record.track in all_tracks()
        and record.track_version == all_tracks()[record.track].version
        and not record.entrant.unranked
    )
    ranked = dict(edition for edition, _ in reversed(editions.most_common()))

    def reason(record: Record) -> str | None:
        if record.entrant.missing_clips >= record.figures.clips:
            return record.entrant.unranked or "no prediction for this track"
        if record.entrant.unranked or ranked.get(record.track) == record.fingerprint:
            return record.entrant.unranked
        return f"other clips (version {record.track_version}, {record.fingerprint})"

    return [reason(result.record) for result in results]


def difference(first: Result, second: Result) -> Interval:
    """The paired difference in F1, first less second."""
    if first.record.fingerprint != second.record.fingerprint:
        raise GroovebenchError(
            f"{first.path} and {second.path} were scored on different clips. Run both on one track."
        )
    return bootstrap(first.scores - second.scores, first.track_clips.groups)


def rank(results: Sequence[Result]) -> dict[Result, tuple[int, bool]]:
    """Each one's rank and whether it is shared, best first.

    A model shares the rank above it until it is clearly behind that rank's best.
    """
    ordered = sorted(results, key=lambda result: -result.record.figures.f1)
    ranks, leader = {}, 0
    for place, result in enumerate(ordered):
        if difference(ordered[leader], result).low > 0:
            leader = place
        ranks[result] = leader + 1
    counts = Counter(ranks.values())
    return {result: (number, counts[number] > 1) for result, number in ranks.items()}
