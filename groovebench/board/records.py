"""Result records: who scored what on which clips, and the predictions that prove it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from groovebench import limits
from groovebench.board.clip_lists import TrackClips, pack_times, unpack_times
from groovebench.board.divisions import (
    ALL_TEMPI,
    OPEN,
    OWN_RECIPE,
    QUICK_RUN,
    division_of,
    is_within_budget,
)
from groovebench.board.figures import Figures, figures_of
from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.evaluation.metrics import f1_scores
from groovebench.io.files import file_stem, require_version, write_bytes, write_json
from groovebench.io.overwriting import Outputs
from groovebench.io.schema import Schema, validate
from groovebench.io.tables import read_parquet, require_keys, write_parquet
from groovebench.io.text import read_text
from groovebench.system.paths import bundled
from groovebench.tracks.registry import all_tracks, find_track, trainer_of
from groovebench.units import Array

FORMAT_VERSION = 3
RECIPE_WAYS = ("recipe", "recipe predictions")


class Entrant(Schema):
    """What made the predictions. `unranked` gives the reason if it broke the track's rules.

    `other_sounds` lists the SoundFonts that sounded different from their declared release. The
    three `own_` facts are what `board.fairness` found in a network. Training ran on `device`, and
    inference was timed on `cost_device`. A recipe's clips lay from `lowest_bpm` to `highest_bpm`.
    """

    model: str = Field(min_length=1, max_length=100)
    way: Literal["architecture", "tracker", "predictions", "recipe", "recipe predictions"]
    code_revision: str
    outside_data: str
    seeds: list[int] = Field(default=[0], min_length=1)
    parameters: int | None = None
    trained_scales: int | None = None
    lowest_bpm: float | None = None
    highest_bpm: float | None = None
    own_randomness: bool = False
    own_weights: bool = False
    own_augmentation: bool = False
    training_steps: float | None = None
    training_seconds: float | None = None
    device: str | None = None
    cpu_seconds_per_audio_hour: float | None = None
    cost_device: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    synthesiser: str | None = None
    other_sounds: list[str] = Field(default_factory=list)
    missing_clips: int = 0
    unranked: str | None = None

    @property
    def is_trained(self) -> bool:
        """Whether it was trained for the benchmark, and did not come as a finished tracker."""
        return self.way in ("architecture", *RECIPE_WAYS)


class Record(Schema):
    version: int = FORMAT_VERSION
    track: str
    track_version: int
    fingerprint: str = Field(pattern="^[0-9a-f]{12}$")
    entrant: Entrant
    figures: Figures

    @property
    def division(self) -> str:
        """Derived from the facts in the record, so that no record can simply claim a division."""
        track = all_tracks().get(self.track)
        entrant = self.entrant
        if track and not track.has_divisions:
            return OPEN
        if entrant.way in RECIPE_WAYS:
            return division_of(entrant.trained_scales, entrant.outside_data, False, is_recipe=True)
        if entrant.way != "architecture":
            return OPEN
        has_aid = entrant.own_randomness or entrant.own_weights or entrant.own_augmentation
        if track and track.version == self.track_version:  # earlier ones had other budgets
            has_aid = has_aid or not is_within_budget(
                trainer_of(track.experiment),
                entrant.settings.get("training"),
                entrant.training_steps,
            )
        return division_of(entrant.trained_scales, entrant.outside_data, has_aid)


_load_clips = lru_cache(maxsize=8)(TrackClips.load)


@dataclass(frozen=True, eq=False)
class Result:
    """A stored record. Its predictions and its track's clips load on first use."""

    path: Path
    record: Record

    @property
    def model(self) -> str:
        return self.record.entrant.model

    @property
    def weights(self) -> Path:
        """Where a network's first fold is kept, if it is: a checkpoint with its tuned decoder."""
        return self.path.with_suffix(".safetensors")

    @property
    def track_clips(self) -> TrackClips:
        track = find_track(self.record.track)
        return _load_clips(self.path.parents[2], track, self.record.fingerprint)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """`seed, downbeats, f1`, perhaps `beats`: all clips in order, for each seed in turn."""
        path = self.path.with_suffix(".parquet")
        table = read_parquet(path, FORMAT_VERSION)[0]
        require_keys(path, table, ["seed", "downbeats", "f1"])
        seeds = np.repeat(self.record.entrant.seeds, len(self.track_clips.clips))
        if not np.array_equal(table["seed"], seeds):
            raise GroovebenchError(f"{path} lacks clips or seeds of its record. Run it again.")
        return table

    @property
    def scores_by_seed(self) -> Array:
        """F1 as (seeds, clips)."""
        return np.asarray(self.predictions["f1"]).reshape(len(self.record.entrant.seeds), -1)

    @property
    def scores(self) -> Array:
        """F1 of each clip, averaged over seeds."""
        return np.asarray(self.scores_by_seed.mean(axis=0))

    @property
    def f1_by_seed(self) -> Array:
        return np.asarray(self.scores_by_seed.mean(axis=1))

    @property
    def score_columns(self) -> dict[str, Array]:
        """`f1` and each trained seed's, under the names that `evaluation.summaries` takes."""
        entrant = self.record.entrant
        names = [f"seed_{seed}" for seed in entrant.seeds if entrant.is_trained]
        return {"f1": self.scores} | dict(zip(names, self.scores_by_seed, strict=False))

    @property
    def estimates(self) -> list[Array]:
        return unpack_times(self.predictions["downbeats"])


def save_result(
    results: Path,
    clips: TrackClips,
    entrant: Entrant,
    by_seed: Mapping[int, Any],
    beats: Sequence[Array] = (),
    weights: Path | None = None,
) -> Result:
    """Score the downbeats of each seed, and store the record with a copy of the `weights`.

    `beats` lists the beats of every clip for the first seed, then for the next, and so on. A record
    whose predictions are unchanged keeps its revision and timings, so a rerun leaves nothing to
    commit.
    """
    tables = []
    for seed, downbeats in by_seed.items():
        packed = pack_times(downbeats)
        scores = f1_scores(clips.clips["downbeats"], unpack_times(packed), clips.track.trim_s)
        tables.append(pd.DataFrame({"seed": seed, "downbeats": packed, "f1": scores}))
    table = pd.concat(tables, ignore_index=True)
    if not clips.track.stores_labels and any(map(len, beats)):
        table["beats"] = pack_times(beats)
    record = Record(
        track=clips.track.name,
        track_version=clips.version,
        fingerprint=clips.fingerprint,
        entrant=entrant,
        figures=figures_of(clips, table),
    )
    clips.save(results)
    result = _store(record, table, _path_of(record, results))
    _list_as_ours(result.weights)
    if weights:
        write_bytes(result.weights, weights.read_bytes())
        _list_as_ours(result.weights)
    else:
        result.weights.unlink(missing_ok=True)
    return result


def _store(record: Record, table: pd.DataFrame, path: Path) -> Result:
    with suppress(GroovebenchError):
        stored = load_result(path)
        if stored.record.track_version != record.track_version:
            _set_aside(stored)
        elif _lasting(stored.record) == _lasting(record) and _same(stored.predictions, table):
            return stored
        else:  # Git may bring it back, and that is no edit
            _list_as_ours(path, path.with_suffix(".parquet"))
    write_parquet(path.with_suffix(".parquet"), table, FORMAT_VERSION)
    write_json(path, record.model_dump())
    _list_as_ours(path, path.with_suffix(".parquet"))
    return Result(path, record)


def require_replaceable_records(results: Path, model: str, tracks: Iterable[str]) -> None:
    """Refuse a run that could replace a record which someone has edited."""
    stem = file_stem(model)
    folders = [results / "records" / track for track in tracks]
    paths = [path for folder in folders for path in sorted(folder.glob(f"{stem}.*"))]
    # Earlier releases listed no records, and nothing else is kept under these names.
    Outputs(force=False, recognise=lambda path: True).require_replaceable(paths)


def _list_as_ours(*paths: Path) -> None:
    outputs = Outputs(force=False)
    for path in filter(Path.exists, paths):
        outputs.note(path, file_sha256(path))


def _path_of(record: Record, results: Path) -> Path:
    """One name may stand in several divisions, and a quick run never replaces a full one."""
    stem = file_stem(record.entrant.model)
    if record.division in (ALL_TEMPI, OWN_RECIPE):
        stem += f".{record.division}"
    if record.entrant.unranked:
        stem += ".unranked"
    path = results / "records" / record.track / f"{stem}.json"
    with suppress(GroovebenchError):
        is_quick = record.entrant.unranked == QUICK_RUN
        if is_quick and load_result(path).record.entrant.unranked != QUICK_RUN:
            return path.with_suffix(".quick.json")
    return path


def _set_aside(result: Result) -> None:
    """Move a record to the folder for its track's version, so that a new one cannot replace it."""
    folder = result.path.parents[1] / f"{result.record.track}-v{result.record.track_version}"
    folder.mkdir(exist_ok=True)
    files = result.weights, result.path.with_suffix(".parquet"), result.path
    for path in filter(Path.exists, files):
        path.replace(folder / path.name)


def complete(result: Result) -> bool:
    """Add the figures that an older record lacks, if its labels are here. Return whether it did."""
    if result.record.figures.cmlt is not None or result.track_clips.references is None:
        return False
    figures = figures_of(result.track_clips, result.predictions)
    record = result.record.model_copy(update={"version": FORMAT_VERSION, "figures": figures})
    write_json(result.path, record.model_dump())
    _list_as_ours(result.path)
    return True


def _lasting(record: Record) -> dict[str, Any]:
    """The fields that stay the same when an entry is run again."""
    timings = {"training_seconds", "device", "cpu_seconds_per_audio_hour", "cost_device"}
    return record.model_dump(exclude={"version": True, "entrant": timings | {"code_revision"}})


def _same(stored: pd.DataFrame, new: pd.DataFrame) -> bool:
    return np.array_equal(stored["f1"], new["f1"]) and np.array_equal(
        np.concatenate(stored["downbeats"]), np.concatenate(new["downbeats"])
    )


def load_result(path: Path) -> Result:
    text = read_text(path, "a result record", limits.YAML_BYTES)
    try:
        value = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise GroovebenchError(f"{path} is cut off or not a result record. Remove it.") from None
    require_version(path, value.get("version"), FORMAT_VERSION)
    return Result(path.resolve(), validate(Record, value, path))


def load_results(*folders: Path) -> list[Result]:
    """All records. If two folders hold the same entry on the same clips, the later one counts."""
    found = {}
    for folder in folders:
        for path in sorted(folder.glob("records/[!.]*/[!.]*.json")):  # macOS leaves `._*` files
            result = load_result(path)
            record = result.record
            entry = result.model, record.division, record.entrant.unranked
            found[record.track, record.fingerprint, entry] = result
    return list(found.values())


def published_results() -> list[Result]:
    return load_results(bundled("results"))


def all_results(results: Path) -> list[Result]:
    """The published records, and the user's records in `results`."""
    return load_results(bundled("results"), results)
