"""The leaderboard's tables, from result records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from groovebench.board.divisions import DIVISIONS
from groovebench.board.ranks import rank, reasons_unranked
from groovebench.board.records import Result
from groovebench.evaluation.metrics import error_kind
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
    *("device", "cost_device", "lowest_bpm", "highest_bpm"),
]


@dataclass(frozen=True)
class Board:
    """`places` has each ranked record's rank and whether it shares it, in the board's order."""

    places: dict[Result, tuple[int, bool]]
    unranked: list[tuple[Result, str]]
    earlier: list[Result]  # of earlier versions of their tracks

    @classmethod
    def build(cls, results: Sequence[Result]) -> "Board":
        ordered = sorted(results, key=lambda result: -result.record.figures.f1)
        judged = dict(zip(results, reasons_unranked(results), strict=True))
        places: dict[Result, tuple[int, bool]] = {}
        earlier = []
        for track in all_tracks().values():
            own = [r for r in ordered if r.record.track == track.name]
            old = [r for r in own if r.record.track_version < track.version]
            earlier += sorted(old, key=lambda result: result.record.fingerprint)
            for division in DIVISIONS:
                rivals = [r for r in own if not judged[r] and r.record.division == division]
                places |= rank(rivals)
        earlier = [result for result in earlier if not result.record.entrant.unranked]
        return cls(
            places, [(r, why) for r, why in judged.items() if why and r not in earlier], earlier
        )

    @property
    def ranking(self) -> list[Result]:
        """The ranked records of the track that sets the rank."""
        return [result for result in self.places if result.record.track == ranking_track().name]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each ranked record, best first within each track and division."""
        return self.rows_of(list(self.places)).drop(columns="unranked")

    def rows_of(self, results: Sequence[Result]) -> pd.DataFrame:
        places = {result.path: place for result, place in self.places.items()}
        reasons = {result.path: "an earlier version of the track" for result in self.earlier}
        reasons |= {result.path: reason for result, reason in self.unranked}
        rows = []
        for result in results:
            record, path = result.record, result.path.resolve()
            row = record.model_dump() | record.entrant.model_dump() | dict(record.figures)
            row["rank"], row["tied"] = places.get(path, (None, False))
            facts = {"division": record.division, "unranked": reasons.get(path)}
            if row["cpu_seconds_per_audio_hour"] is not None:
                # Earlier releases timed a network where it trained, and a tracker on the CPU.
                device = row["cost_device"] or row["device"] or "cpu"
                row["cost_device"] = re.sub(r", \d+ threads", "", device)  # CPU time is of them all
            rows.append(row | facts | {"seeds": len(row["seeds"])})
        counts = ["rank", "parameters", "trained_scales", "performances", "folds"]
        return pd.DataFrame(rows, columns=[*COLUMNS, "unranked"]).astype(
            dict.fromkeys(counts, "Int64")
        )

    @property
    def floors(self) -> dict[str, float]:
        """Each track's F1 for calling every true beat a downbeat, if a list of its clips has it."""
        lists = {(r.record.track, r.path.parents[2]): r for r in self.places}
        found = [(track, result.track_clips.floor_f1) for (track, _), result in lists.items()]
        return {track: floor for track, floor in found if floor is not None}

    def by_bpm(self, track: str) -> pd.DataFrame:
        """`division, model, bpm, f1` on a track whose clips of one scale have one tempo."""
        tables = [
            result.track_clips.clips.assign(f1=result.scores)
            .groupby("scale")[["bpm", "f1"]]
            .mean()
            .assign(division=result.record.division, model=result.model)
            for result in self.places
            if result.record.track == track
        ]
        return pd.concat(tables, ignore_index=True)

    def by_division(self, tracks: Sequence[str]) -> dict[str, list[dict[str, dict[str, Any]]]]:
        """Each division's entries, as their rows on `tracks`. An entry's first track places it."""
        table = self.table[self.table["track"].isin(tracks)]
        entries: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}
        for row in table.astype(object).where(table.notna(), None).to_dict("records"):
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
