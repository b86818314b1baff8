"""How far each record's F1 could move if its entry were trained again."""

from collections.abc import Iterable, Sequence
from functools import cache

from groovebench.board.divisions import QUICK_RUN
from groovebench.board.records import Result, published_results
from groovebench.evaluation.bootstrap import NO_NOISE, TrainingNoise, fold_shares
from groovebench.tracks.registry import ranking_track
from groovebench.units import Array


def training_noise(results: Iterable[Result]) -> dict[Result, TrainingNoise]:
    """A finished tracker has none. Any other entry has at least that of our own entries."""
    several = [result for result in published_results() if len(result.record.entrant.seeds) > 1]
    shares_of = cache(_shares)  # many results borrow from the same few
    noises = {}
    for result in results:
        noises[result] = NO_NOISE
        if result.record.entrant.is_trained:
            references = [shares_of(other) for other in _references(result, several)]
            noise = TrainingNoise.estimate(_shares(result), references)
            noises[result] = TrainingNoise(round(noise.error, 4), noise.freedom)  # as in the CSV
    return noises


def _shares(result: Result) -> Array:
    return fold_shares(result.scores_by_seed, result.track_clips.clips.get("fold"))


def _references(result: Result, published: Sequence[Result]) -> list[Result]:
    """The records on its clips, or else on the ranking track. Quick runs vary more than others.

    Only published records lend their spread, so that a user's runs move nobody else's interval.
    """
    record = result.record
    track = ranking_track()
    on_its_clips = [other for other in published if other.record.fingerprint == record.fingerprint]
    ranking = [
        other
        for other in published
        if (other.record.track, other.record.track_version) == (track.name, track.version)
        and (other.record.entrant.unranked == QUICK_RUN) == (record.entrant.unranked == QUICK_RUN)
    ]
    return on_its_clips or ranking
