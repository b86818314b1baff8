"""The leaderboard's tables, from result records."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from groovebench.board.records import Result
from groovebench.board.standings import rank, reasons_unranked
from groovebench.evaluation.metrics import error_kind
from groovebench.pipeline.divisions import DIVISIONS
from groovebench.tracks.registry import all_tracks, ranking_track

_FROM_ENTRANT = [
    "way",
    "parameters",
    "trained_scales",
    "training_steps",
    "training_seconds",
    "cpu_seconds_per_audio_hour",
    "missing_clips",
    "outside_data",
    "code_revision",
]
COLUMNS = [
    *("model", "track", "f1", "ci_low", "ci_high", "rank", "tied", "worst_scale_f1", "tempo_gap"),
    *("clips", "seeds", *_FROM_ENTRANT, "track_version", "fingerprint"),
    *("division", "cmlt", "performances", "doubled", "halved", "folds"),
]


@dataclass(frozen=True)
class Board:
    """`table` has a row for each ranked record, best first within each track and division.

    `ranking` has the records of the track that sets the rank, in the same order.
    """

    table: pd.DataFrame
    ranking: list[Result]
    unranked: list[tuple[Result, str]]

    @classmethod
    def build(cls, results: Sequence[Result]) -> "Board":
        judged = list(zip(results, reasons_unranked(results), strict=True))
        rows, ranking = [], []
        ranked = [result for result, reason in judged if reason is None]
        for track, division in product(all_tracks(), DIVISIONS):
            own = [r for r in ranked if (r.record.track, r.record.division) == (track, division)]
            own.sort(key=lambda result: -result.record.figures.f1)
            ranks = rank(own)
            ranking += own if track == ranking_track().name else []
            for result in own:
                record, place = result.record, ranks[result.model]
                row = record.model_dump() | record.entrant.model_dump() | dict(record.figures)
                tied = list(ranks.values()).count(place) > 1
                standing = {"division": division, "rank": place, "tied": tied}
                rows.append(row | standing | {"seeds": len(row["seeds"])})
        counts = dict.fromkeys(["parameters", "trained_scales", "performances", "folds"], "Int64")
        table = pd.DataFrame(rows, columns=COLUMNS).astype(counts)
        return cls(table, ranking, [(result, reason) for result, reason in judged if reason])

    def by_division(self) -> dict[str, list[dict[str, dict[str, Any]]]]:
        """Each division's entries, as their rows by track. An entry's first track places it."""
        entries: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}
        for row in self.table.astype(object).where(self.table.notna(), None).to_dict("records"):
            own, track = (row["division"], row["model"]), row["track"]
            namesakes = [key for key in entries if key[1] == own[1] and track not in entries[key]]
            joins = own not in entries and namesakes and not all_tracks()[track].has_divisions
            entries.setdefault(namesakes[0] if joins else own, {})[track] = row
        grouped = {name: [v for k, v in entries.items() if k[0] == name] for name in DIVISIONS}
        return {name: rows for name, rows in grouped.items() if rows}

    def clip_scores(self) -> pd.DataFrame:
        """A row for each entry and clip of the ranking track, with the kind of its outcome."""
        tables = []
        for result in self.ranking:
            clips = pd.concat([result.track_clips.clips] * len(result.record.entrant.seeds))
            f1 = result.predictions["f1"].to_numpy()
            kinds = list(map(error_kind, clips["downbeats"], result.estimates, f1))
            who = {"model": result.model, "division": result.record.division}
            tables.append(clips.assign(**who, f1=f1, kind=kinds))
        return pd.concat(tables, ignore_index=True)
