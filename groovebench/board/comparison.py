"""Entries side by side, on the clips that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groovebench.board.clip_lists import TrackClips
from groovebench.board.divisions import DIVISIONS, QUICK_RUN
from groovebench.board.ranks import best_first, reasons_unranked
from groovebench.board.records import Result
from groovebench.board.seeds import training_noise
from groovebench.errors import GroovebenchError, suggest
from groovebench.evaluation.bootstrap import paired_difference
from groovebench.evaluation.metrics import cmlt, error_kind
from groovebench.evaluation.summaries import f1_with_interval

# A rendered clip is named PATTERN_KIT_SCALE, and a varied excerpt's pattern ends in its kind.
_FACTORS_IN_A_NAME = r"(?:-[tx]\d+-(?P<variation>\w+))?_(?P<kit>[^_]+)_[+-]\d+$"
BUDGET_COLUMNS = ["seeds", "training_steps", "parameters"]


@dataclass(frozen=True)
class Comparison:
    """Entries on the `clips` of the one that has fewest. `is_subset` if another has more.

    `scores` has a row for each entry and clip. `summary` has one for each entry: its F1, its
    paired `difference` from the first entry, and under `unranked` why it has no rank, if so.
    """

    clips: TrackClips
    is_subset: bool
    scores: pd.DataFrame
    summary: pd.DataFrame


def find_result(results: Sequence[Result], name: str, track: str) -> Result:
    """The record of NAME, NAME@DIVISION or NAME@quick.

    Of several, it is a ranked one, then that of the newest clips, then that of the first division.
    """
    on_track = [result for result in results if result.record.track == track]
    unranked = reasons_unranked(on_track)

    def precedence(result: Result) -> tuple[bool, int, int]:
        record = result.record
        return result not in unranked, record.track_version, -list(DIVISIONS).index(record.division)

    by_name = {}
    for result in sorted(on_track, key=precedence):
        by_name[result.model] = result
        by_name[f"{result.model}@{result.record.division}"] = result
        if result.record.entrant.unranked == QUICK_RUN:
            by_name[f"{result.model}@quick"] = result
    if name not in by_name:
        raise GroovebenchError(f"'{name}' has no record on {track}. {suggest(name, by_name)}")
    return by_name[name]


def scores_by_clip(result: Result) -> pd.DataFrame:
    """A row for each clip, with its factors. Scores are means over seeds; `kind` is the first's."""
    clips = result.track_clips
    table = clips.clips.drop(columns="downbeats", errors="ignore")
    factors = table["clip"].str.extract(_FACTORS_IN_A_NAME).dropna(axis=1, how="all")
    table = table.assign(**factors, group=clips.groups, **result.score_columns)
    references = clips.references
    if references is None:
        return table
    seeds = len(result.record.entrant.seeds)
    estimates = result.estimates
    pairs = zip(references * seeds, estimates, strict=True)
    continuity = np.array([cmlt(*pair, clips.track.trim_s) for pair in pairs])
    kinds = list(map(error_kind, references, estimates, result.predictions["f1"]))
    return table.assign(cmlt=continuity.reshape(seeds, -1).mean(axis=0), kind=kinds)


def compare_entries(results: Sequence[Result], names: Sequence[str], track: str) -> Comparison:
    """Compare those of the `results` that have these names, as `find_result` takes them."""
    entries = [(name, find_result(results, name, track)) for name in names]
    return _compare(entries, reasons_unranked(results))


def compare_with_ranked(results: Sequence[Result], name: str, track: str) -> Comparison:
    """An entry, then the ranked ones of its division that were scored on its clips too."""
    result = find_result(results, name, track)
    unranked = reasons_unranked(results)
    rivals = [
        (other.model, other)
        for other in best_first(results)
        if other not in unranked
        and other.record.track == track
        and other.record.division == result.record.division
        and _shared_rows(result, other) is not None
    ]
    return _compare([(name, result), *rivals], unranked)


def _compare(entries: Sequence[tuple[str, Result]], unranked: Mapping[Result, str]) -> Comparison:
    results = [result for _, result in entries]
    smallest = min(results, key=lambda result: result.record.figures.clips)
    groups = smallest.track_clips.groups  # so that all intervals resample the same
    noises = training_noise(results)
    tables: list[pd.DataFrame] = []
    rows = []
    for name, result in entries:
        shared = _shared_rows(smallest, result)
        if shared is None:
            raise GroovebenchError(
                f"{smallest.path} and {result.path} were scored on different clips. Run "
                "`groovebench bench` again for any that is from an earlier version of the track, "
                "or that had settings of its own."
            )
        table = scores_by_clip(result).iloc[shared].reset_index(drop=True)
        entrant = result.record.entrant
        row = {
            "model": name,
            "division": result.record.division,
            **f1_with_interval(table["f1"], groups, noises[result]),
            "cmlt": table["cmlt"].mean() if "cmlt" in table else np.nan,
            "clips": len(table),
            "seeds": len(entrant.seeds) if entrant.is_trained else None,
            "training_steps": entrant.training_steps and round(entrant.training_steps),
            "parameters": entrant.parameters,
        }
        if tables:
            noise = noises[results[0]] + noises[result]
            gap = paired_difference(table["f1"], tables[0]["f1"], groups, noise)
            row |= {"difference": gap.mean, "difference_low": gap.low, "difference_high": gap.high}
            row["p"] = gap.p
        tables.append(table.assign(model=name, group=groups))
        rows.append(row)
    summary = pd.DataFrame(rows).astype(dict.fromkeys(BUDGET_COLUMNS, "Int64"))
    return Comparison(
        clips=smallest.track_clips,
        is_subset=any(result.record.figures.clips > len(groups) for result in results),
        scores=pd.concat(tables, ignore_index=True),
        summary=summary.assign(unranked=[unranked.get(result) for result in results]),
    )


def _shared_rows(smaller: Result, larger: Result) -> list[int] | None:
    """Where each clip of `smaller` is among those of `larger`; None unless all of them are."""
    few, many = smaller.track_clips, larger.track_clips
    if few.fingerprint == many.fingerprint:
        return list(range(len(few.clips)))
    rows = pd.Index(many.clips["clip"]).get_indexer(few.clips["clip"])
    # A single clip has no stored digest, so its name, its labels and the fonts must vouch for it.
    are_the_same = (
        few.track.stores_labels
        and len(few.clips) < len(many.clips)  # else the fingerprints have told them apart
        and few.version == many.version
        and (rows >= 0).all()
        and all(map(np.array_equal, few.clips["downbeats"], many.clips["downbeats"].iloc[rows]))
        and not (smaller.record.entrant.other_sounds or larger.record.entrant.other_sounds)
    )
    return list(rows) if are_the_same else None
