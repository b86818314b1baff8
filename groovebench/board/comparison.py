"""Entries side by side, on the clips that they share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from groovebench.board.divisions import DIVISIONS
from groovebench.board.ranks import reasons_unranked
from groovebench.board.records import Result
from groovebench.errors import GroovebenchError, suggest
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.evaluation.metrics import cmlt, error_kind

# A rendered clip is named PATTERN_KIT_SCALE, and a varied excerpt's pattern ends in its kind.
_IN_A_NAME = r"(?:-[tx]\d+-(?P<variation>\w+))?_(?P<kit>[^_]+)_[+-]\d+$"


def find_result(results: Sequence[Result], name: str, track: str) -> Result:
    """The record of NAME, NAME@DIVISION or NAME@quick.

    Of several, it is a ranked one, then that of the newest clips, then that of the first division.
    """
    on_track, divisions = [r for r in results if r.record.track == track], list(DIVISIONS)
    unranked = dict(zip(on_track, reasons_unranked(on_track), strict=True))

    def precedence(result: Result) -> tuple[bool, int, int]:
        record = result.record
        return not unranked[result], record.track_version, -divisions.index(record.division)

    known = {}
    for result in sorted(on_track, key=precedence):
        known[result.model] = known[f"{result.model}@{result.record.division}"] = result
        if result.record.entrant.unranked == "quick run":
            known[f"{result.model}@quick"] = result
    if name not in known:
        raise GroovebenchError(f"'{name}' has no record on {track}. {suggest(name, known)}")
    return known[name]


def scores_by_clip(result: Result) -> pd.DataFrame:
    """A row for each clip, with its factors. Scores are means over seeds; `kind` is the first's."""
    clips, seeds = result.track_clips, len(result.record.entrant.seeds)
    table = clips.clips.drop(columns="downbeats", errors="ignore")
    named = table["clip"].str.extract(_IN_A_NAME).dropna(axis=1, how="all")
    table = table.assign(**named, group=clips.groups, f1=result.scores)
    if (references := clips.references) is None:
        return table
    estimates = result.estimates
    pairs = zip(references * seeds, estimates, strict=True)
    continuity = np.array([cmlt(*pair, clips.track.trim_s) for pair in pairs])
    kinds = list(map(error_kind, references, estimates, result.predictions["f1"]))
    return table.assign(cmlt=continuity.reshape(seeds, -1).mean(axis=0), kind=kinds)


def on_shared_clips(entries: Sequence[tuple[str, Result]]) -> list[pd.DataFrame]:
    """Each named entry's scores, on the clips of the one that has fewest."""
    fewest = min((result for _, result in entries), key=lambda r: r.record.figures.clips)
    tables = []
    for name, result in entries:
        if (rows := _rows_of(fewest, result)) is None:
            raise GroovebenchError(
                f"{fewest.path} and {result.path} were scored on different clips. Run both on "
                "this version of the track, with the package's settings."
            )
        table = scores_by_clip(result).iloc[rows].reset_index(drop=True)
        # Intervals resample the same groups for all.
        groups = fewest.track_clips.groups.to_numpy()
        tables.append(table.assign(model=name, division=result.record.division, group=groups))
    return tables


def _rows_of(part: Result, whole: Result) -> list[int] | None:
    """Where each clip of `part` is among those of `whole`; None unless all of them are."""
    few, many = part.track_clips, whole.track_clips
    if few.fingerprint == many.fingerprint:
        return list(range(len(few.clips)))
    rows = pd.Index(many.clips["clip"]).get_indexer(few.clips["clip"])
    # No clip's own digest is stored, so its name, its labels and the fonts must vouch for it.
    same = (
        few.track.stores_labels
        and len(few.clips) < len(many.clips)  # else the fingerprints have told them apart
        and few.version == many.version
        and (rows >= 0).all()
        and all(map(np.array_equal, few.clips["downbeats"], many.clips["downbeats"].iloc[rows]))
        and not (part.record.entrant.other_sounds or whole.record.entrant.other_sounds)
    )
    return list(rows) if same else None


def side_by_side(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A row for each of `on_shared_clips`, with its paired `difference` from the first."""
    rows = []
    for table in tables:
        own = bootstrap(table["f1"], table["group"])
        gap = bootstrap(table["f1"] - tables[0]["f1"], table["group"])
        row = dict(table[["model", "division"]].iloc[0])
        row |= {"f1": own.mean, "ci_low": own.low, "ci_high": own.high}
        if table is not tables[0]:
            row |= {"difference": gap.mean, "difference_low": gap.low, "difference_high": gap.high}
            row["p"] = gap.p
        rows.append(row | {"cmlt": table.get("cmlt", pd.Series()).mean(), "clips": len(table)})
    return pd.DataFrame(rows)


def beside_the_ranked(result: Result, results: Sequence[Result]) -> pd.DataFrame:
    """A quick run, then the ranked entries of its division that were scored on its clips too."""
    rivals = [
        (other.model, other)
        for other, reason in zip(results, reasons_unranked(results), strict=True)
        if not reason
        and (other.record.track, other.record.division)
        == (result.record.track, result.record.division)
        and _rows_of(result, other) is not None
    ]
    rivals.sort(key=lambda rival: -rival[1].record.figures.f1)
    return side_by_side(on_shared_clips([(f"{result.model}@quick", result), *rivals]))
