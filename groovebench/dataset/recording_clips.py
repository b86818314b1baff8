"""Clips that are whole recordings, in splits that no duplicate straddles."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groovebench.corpora.recordings import Recording, load_recordings, refuse_bad_files
from groovebench.dataset.audio_duplicates import duplicate_groups, frame_codes
from groovebench.dataset.clips import LABEL_DECIMALS, RECORDING, ClipInfo
from groovebench.dataset.features import compute_features
from groovebench.digests import digest, file_sha256, fraction_for
from groovebench.errors import GroovebenchError
from groovebench.io.audio import read_audio
from groovebench.io.tables import read_parquet, write_parquet
from groovebench.music import Beats
from groovebench.progress import progress
from groovebench.synthesis.kits import SPLITS
from groovebench.units import SAMPLE_RATE, Array, sample_count

FORMAT_VERSION = 1
_SHARES = {"train": 8, "validation": 1, "test": 1}


@dataclass(frozen=True, slots=True)
class RecordingClip:
    path: Path
    description: ClipInfo

    def info(self) -> ClipInfo:
        return self.description

    def audio(self) -> Array:
        wanted = sample_count(self.description.duration)
        audio = read_audio(self.path)[:wanted]
        return np.pad(audio, (0, wanted - len(audio)))


def split_by_name(name: str, splits: Sequence[str]) -> str:
    """Share a source out among the splits that ask for it, 8 to 1 to 1."""
    edges = np.cumsum([_SHARES[split] for split in splits])
    return splits[int(np.searchsorted(edges / edges[-1], fraction_for("split", name)))]


def plan_recordings(roles: Mapping[str, Sequence[str]]) -> tuple[list[RecordingClip], Counter[str]]:
    """Return the clips of {source: its splits}, and counts of what was left out.

    Of duplicates in different splits, only those in the last split stay: test, then validation.
    """
    left_out: Counter[str] = Counter()
    errors: list[GroovebenchError] = []
    recordings: list[Recording] = []
    allowed_splits = []
    for source, splits in roles.items():
        collection = load_recordings(source, errors)
        left_out["no downbeats"] += len(collection.without_downbeats)
        left_out["no annotation"] += len(collection.without_annotation)
        for recording in collection.recordings:
            fixed = recording.gtzan_split
            if fixed and "train" in splits:
                raise GroovebenchError(
                    f"{source} holds GTZAN ({recording.audio.name}), which is never trained on. "
                    "Use it for validation or test."
                )
            if fixed is None or fixed in splits:
                recordings.append(recording)
                allowed_splits.append([fixed] if fixed else splits)
    clips, groups = _read_and_group(recordings, errors)
    performances: dict[int, str] = {}  # a group of duplicates is named after its first clip
    placed = []
    last_split: dict[int, str] = {}
    for clip, group, splits in zip(clips, groups, allowed_splits, strict=True):
        performance = performances.setdefault(group, clip.clip)
        split = split_by_name(performance, splits)
        placed.append(replace(clip, split=split, performance=performance))
        last_split[group] = max(last_split.get(group, split), split, key=SPLITS.index)
    kept = [
        RecordingClip(recording.audio.resolve(), clip)
        for recording, clip, group in zip(recordings, placed, groups, strict=True)
        if clip.split == last_split[group]
    ]
    left_out["duplicate of a recording in a later split"] = len(clips) - len(kept)
    return kept, +left_out


def _read_and_group(
    recordings: Sequence[Recording], errors: list[GroovebenchError]
) -> tuple[list[ClipInfo], list[int]]:
    """Describe each recording, and number its group of duplicates.

    Audio that cannot be read is refused together with the earlier `errors`.
    """
    clips = []
    codes = []
    uses: Counter[str] = Counter()
    with progress("Reading recordings", len(recordings), "file") as bar:
        for recording in recordings:
            bar.update()
            try:
                audio = read_audio(recording.audio)
            except GroovebenchError as error:
                errors.append(error)
                continue
            name = recording.name
            uses[name] += 1
            if uses[name] > 1:
                name = f"{name}~{uses[name]}"
            clips.append(describe_recording(replace(recording, name=name), len(audio)))
            codes.append(frame_codes(compute_features(audio)))
    refuse_bad_files(errors)
    return clips, duplicate_groups(codes).tolist() if clips else []


def describe_recording(recording: Recording, samples: int) -> ClipInfo:
    beats = Beats(recording.beats.times.round(LABEL_DECIMALS), recording.beats.numbers)
    return ClipInfo(
        clip=recording.name,
        pattern=recording.name,
        kit=RECORDING,
        family=RECORDING,
        split="",
        scale=0,
        bpm=round(beats.bpm, 3),
        duration=round(samples / SAMPLE_RATE, LABEL_DECIMALS),
        performance=recording.name,
        style=recording.style,
        content=digest(file_sha256(recording.audio), beats.as_text()),
        beats=beats,
    )


def save_recordings(path: Path, clips: Sequence[RecordingClip]) -> None:
    rows: list[dict[str, Any]] = [asdict(clip.info()) | {"path": str(clip.path)} for clip in clips]
    table = pd.DataFrame([row.pop("beats") | row for row in rows])
    write_parquet(path, table, FORMAT_VERSION)


def load_recording_clips(path: Path) -> list[RecordingClip]:
    clips = []
    for row in read_parquet(path, FORMAT_VERSION)[0].to_dict("records"):
        audio = Path(row.pop("path"))
        beats = Beats(row.pop("times"), row.pop("numbers"))
        clips.append(RecordingClip(audio, ClipInfo(beats=beats, **row)))
    return clips
