"""The leaderboard's tables, from result records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from groovebench.board.divisions import DIVISIONS
from groovebench.board.ranks import best_first, rank, reasons_unranked
from groovebench.board.records import Result
from groovebench.board.seeds import training_noise
from groovebench.evaluation.bootstrap import TrainingNoise
from groovebench.evaluation.metrics import ERROR_KINDS, error_kind
from groovebench.evaluation.summaries import f1_with_interval
from groovebench.tracks.registry import all_tracks

# Those of leaderboard.csv. Programs read it, so a new column goes at the end.
COLUMNS = """
model track f1 ci_low ci_high rank tied worst_scale_f1 tempo_gap clips seeds way parameters
trained_scales training_steps training_seconds cpu_seconds_per_audio_hour missing_clips outside_data
code_revision track_version fingerprint division cmlt performances doubled halved folds device
cost_device lowest_bpm highest_bpm f1_by_seed training_error training_freedom
""".split()  # noqa: SIM905
_INTEGER_COLUMNS = ["rank", "parameters", "trained_scales", "performances", "folds"]

Row = dict[str, Any]


@dataclass(frozen=True)
class Board:
    """Every record is in one of three lists.

    `places` has the ranked ones in the board's order, each with its rank and whether it shares it.
    `unranked` has the reason for each that has no rank, and `earlier` has those that kept the rules
    of an earlier version of their track. `noises` has how far training again could move the others.
    """

    places: dict[Result, tuple[int, bool]]
    unranked: dict[Result, str]
    earlier: list[Result]
    noises: dict[Result, TrainingNoise]

    @classmethod
    def build(cls, results: Sequence[Result]) -> "Board":
        reasons = reasons_unranked(results)
        noises = training_noise(results)
        places: dict[Result, tuple[int, bool]] = {}
        earlier = []
        for track in all_tracks().values():
            on_track = best_first([r for r in results if r.record.track == track.name])
            ranked = [r for r in on_track if r not in reasons]
            for division in DIVISIONS:
                places |= rank({r: noises[r] for r in ranked if r.record.division == division})
            outdated = [
                r
                for r in on_track
                if r.record.track_version < track.version and not r.record.entrant.unranked
            ]
            earlier += sorted(outdated, key=lambda result: result.record.fingerprint)
        unranked = {result: reason for result, reason in reasons.items() if result not in earlier}
        return cls(places, unranked, earlier, noises)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each ranked record, best first within each track and division."""
        return self.rows_of(list(self.places)).drop(columns="unranked")

    def rows_of(self, results: Sequence[Result]) -> pd.DataFrame:
        """The table's columns for any of the board's records, and why each is `unranked`, if so."""
        places = {result.path: place for result, place in self.places.items()}
        reasons = {result.path: "an earlier version of the track" for result in self.earlier}
        reasons |= {result.path: reason for result, reason in self.unranked.items()}
        noises = {result.path: noise for result, noise in self.noises.items()}
        rows = []
        for result in results:
            row = _row(result, noises[result.path.resolve()])
            row["rank"], row["tied"] = places.get(result.path.resolve(), (None, False))
            row["unranked"] = reasons.get(result.path.resolve())
            rows.append(row)
        table = pd.DataFrame(rows, columns=[*COLUMNS, "unranked"])
        return table.astype(dict.fromkeys(_INTEGER_COLUMNS, "Int64"))

    @property
    def floors(self) -> dict[str, float]:
        """Each track's F1 for calling every true beat a downbeat, if a list of its clips has it."""
        # Each results folder has one list for a track, and those of earlier releases lack a floor.
        examples = {(r.record.track, r.path.parents[2]): r for r in self.places}
        clip_lists = [result.track_clips for result in examples.values()]
        return {c.track.name: c.floor_f1 for c in clip_lists if c.floor_f1 is not None}

    def by_division(self, tracks: Sequence[str]) -> dict[str, list[dict[str, Row]]]:
        """Each division's entries, each as its row for each of the `tracks` that it is on."""
        table = self.table[self.table["track"].isin(tracks)]
        entries: dict[tuple[str, str], dict[str, Row]] = {}
        for row in table.astype(object).where(table.notna(), None).to_dict("records"):
            track = row["track"]
            key = (row["division"], row["model"])
            # On a track without divisions all are in `open`, so a row joins its namesake.
            if key not in entries and not all_tracks()[track].has_divisions:
                namesakes = (k for k in entries if k[1] == row["model"] and track not in entries[k])
                key = next(namesakes, key)
            entries.setdefault(key, {})[track] = row
        by_division: dict[str, list[dict[str, Row]]] = {division: [] for division in DIVISIONS}
        for (division, _), rows in entries.items():
            by_division[division].append(rows)
        return {division: listed for division, listed in by_division.items() if listed}

    def clip_scores(self, track: str) -> pd.DataFrame:
        """A row for each ranked entry and clip of a track, with its `f1` and each seed's."""
        tables = [
            result.track_clips.clips.assign(
                model=result.model,
                division=result.record.division,
                group=result.track_clips.groups,
                **result.score_columns,
            )
            for result in self._ranked_on(track)
        ]
        return pd.concat(tables, ignore_index=True)

    def error_shares(self, track: str) -> pd.DataFrame:
        """For each ranked model and its division, the share of clips with each kind of error."""
        shares = {}
        for result in self._ranked_on(track):
            references = list(result.track_clips.clips["downbeats"])
            references *= len(result.record.entrant.seeds)
            kinds = pd.Series(
                map(error_kind, references, result.estimates, result.predictions["f1"])
            )
            shares[result.model, result.record.division] = {
                kind: (kinds == kind).mean() for kind in ERROR_KINDS
            }
        return pd.DataFrame.from_dict(shares, orient="index")

    def _ranked_on(self, track: str) -> list[Result]:
        return [result for result in self.places if result.record.track == track]


def _row(result: Result, noise: TrainingNoise) -> Row:
    record = result.record
    entrant = record.entrant
    row = record.model_dump() | entrant.model_dump() | dict(record.figures)
    row |= {"division": record.division, "seeds": len(entrant.seeds)}
    row |= {"training_error": noise.error, "training_freedom": noise.freedom}
    row["f1_by_seed"] = " ".join(f"{f1:.3f}" for f1 in result.f1_by_seed)
    if noise.error:  # the record's interval covers only the grooves
        found = f1_with_interval(result.scores, result.track_clips.groups, noise)
        row |= {bound: found[bound] for bound in ("ci_low", "ci_high")}
    if entrant.cpu_seconds_per_audio_hour is not None:
        # Earlier releases timed a network where it trained, and a tracker on the CPU.
        device = entrant.cost_device or entrant.device or "cpu"
        row["cost_device"] = re.sub(r", \d+ threads", "", device)  # CPU time adds up all threads
    return row
