"""The leaderboard's tables, from result records."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groovebench.board.records import Result
from groovebench.board.standings import rank, reasons_unranked
from groovebench.evaluation.metrics import ERROR_KINDS, error_kind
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
]


@dataclass(frozen=True)
class Board:
    """`table` has a row for each ranked record, best first within each track."""

    table: pd.DataFrame
    ranking: list[Result]
    unranked: list[tuple[Result, str]]

    @classmethod
    def build(cls, results: Sequence[Result]) -> "Board":
        judged = list(zip(results, reasons_unranked(results), strict=True))
        rows, ranking = [], []
        for track in all_tracks():
            own = [r for r, reason in judged if reason is None and r.record.track == track]
            own.sort(key=lambda result: -result.record.figures.f1)
            ranks = rank(own)
            ranking += own if track == ranking_track().name else []
            for result in own:
                record, place = result.record, ranks[result.model]
                row = record.model_dump() | record.entrant.model_dump() | dict(record.figures)
                tied = list(ranks.values()).count(place) > 1
                rows.append(row | {"rank": place, "tied": tied, "seeds": len(row["seeds"])})
        counts = dict.fromkeys(["parameters", "trained_scales"], "Int64")
        table = pd.DataFrame(rows, columns=COLUMNS).astype(counts)
        return cls(table, ranking, [(result, reason) for result, reason in judged if reason])

    def by_model(self) -> list[dict[str, dict[str, object]]]:
        """Each model's rows by track, in the order of the ranking track."""
        models: dict[str, dict[str, dict[str, object]]] = {}
        plain = self.table.astype(object).where(self.table.notna(), None)
        for row in plain.to_dict("records"):
            models.setdefault(row["model"], {})[row["track"]] = row
        return list(models.values())

    def clip_scores(self) -> pd.DataFrame:
        """A row for each model and clip of the ranking track."""
        tables = [r.track_clips.clips.assign(model=r.model, f1=r.scores) for r in self.ranking]
        return pd.concat(tables, ignore_index=True)

    def error_shares(self) -> pd.DataFrame:
        """The share of the ranking track's clips with each kind of outcome, by model."""
        rows = {}
        for result in self.ranking:
            references = list(result.track_clips.clips["downbeats"]) * len(
                result.record.entrant.seeds
            )
            kinds = list(map(error_kind, references, result.estimates, result.predictions["f1"]))
            rows[result.model] = [np.mean(np.array(kinds) == kind) for kind in ERROR_KINDS]
        return pd.DataFrame.from_dict(rows, orient="index", columns=list(ERROR_KINDS))
