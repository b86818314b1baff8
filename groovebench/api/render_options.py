"""The options of `render`, as a command and as a function. docs/generating.md explains each."""

import math
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, field_validator

from groovebench import limits
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import parse_scales
from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.dataset.shards import Layout
from groovebench.errors import GroovebenchError
from groovebench.io.midi_channels import DRUM_CHANNEL
from groovebench.units import SAMPLE_RATE


class RenderOptions(BaseModel):
    """All that decides what a data set holds."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    scales: int | str | list[int] | None = None
    midi: Path | None = None
    kit: list[str] = []
    limit: PositiveInt | None = None
    audio: Literal["wav", "flac"] | None = None
    seed: int = 0
    drum_channel: int = Field(DRUM_CHANNEL, ge=1, le=16)
    roland: bool = False
    band: bool = False
    vary: bool = False
    shard_minutes: PositiveFloat = Layout.shard_minutes
    soundfonts: Path | None = None
    bpm: float | str | list[float] | None = None
    sample_rate: int | None = None
    notes: bool = False
    stems: bool = False
    split_by: Literal["kit", "song"] | None = None
    keep_doubtful: bool = False

    @field_validator("kit", mode="before")
    @classmethod
    def _one_kit_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("midi", "soundfonts", mode="before")
    @classmethod
    def _any_path(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("audio", "split_by", mode="before")
    @classmethod
    def _in_any_letter_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("audio", mode="before")
    @classmethod
    def _true_means_wav(cls, value: Any) -> Any:
        return "wav" if value is True else value or None

    @field_validator("sample_rate")
    @classmethod
    def _playable_rate(cls, rate: int | None) -> int | None:
        low, high = limits.RENDER_RATE
        if rate is not None and not low <= rate <= high:
            raise ValueError(f"Give a rate within the limits of {low:,} and {high:,} Hz")
        return rate

    @property
    def plays_every_instrument(self) -> bool:
        return self.band or self.vary

    @property
    def scale_indices(self) -> list[int]:
        if self.scales is None:
            return parse_scales("27") if self.bpm is None else [0]
        return parse_scales(_as_typed(self.scales), limits.WIDEST_SCALE)

    @property
    def tempi(self) -> list[float]:
        """In BPM, where 0 stands for the tempo that the music is written at."""
        if self.bpm is None:
            return [0.0]
        text = _as_typed(self.bpm)
        try:
            tempi = sorted({round(float(word), 3) for word in text.split(",") if word.strip()})
        except ValueError:
            tempi = [math.nan]
        low, high = limits.RENDER_BPM
        if not tempi or not all(low <= bpm <= high for bpm in tempi):
            raise GroovebenchError(
                f"Cannot take the tempi '{text}'. Give BPM within the limits of {low} and {high}, "
                "such as --bpm 60,90,180."
            )
        return tempi

    @property
    def layout(self) -> Layout:
        bands = ALL_BANDS if self.plays_every_instrument else MEL_BANDS
        audio = self.audio or ("wav" if self.stems or self.sample_rate else None)
        files = Files(audio, self.sample_rate or SAMPLE_RATE, self.notes, self.stems)
        return Layout(bands, files, self.shard_minutes)

    @property
    def command(self) -> str:
        """The command line that gives these options."""
        words = ["groovebench", "render"]
        for name, value in self.model_dump(exclude_defaults=True).items():
            flag = f"--{name.replace('_', '-')}"
            if name == "kit":
                words += [f"{flag}={kit}" for kit in value]
            else:
                words.append(flag if value is True else f"{flag}={_as_typed(value)}")
        return shlex.join(words)


def _as_typed(value: object) -> str:
    """As on the command line, where a last comma tells a list of one number from a count."""
    if isinstance(value, Sequence) and not isinstance(value, str):
        return "".join(f"{number}," for number in value)
    return str(value)
