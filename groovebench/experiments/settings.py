"""`params.yaml`: the settings of the three experiments."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
)

from groovebench.base.errors import GroovebenchError
from groovebench.base.files import require_version
from groovebench.base.paths import bundled
from groovebench.base.schema import Schema, read_yaml, validate
from groovebench.dataset.clips import parse_scales
from groovebench.decoding.settings import Decoding
from groovebench.training.settings import Training

FORMAT_VERSION = 1


def _as_text(scales: object) -> object:
    return ",".join(map(str, scales)) + "," if isinstance(scales, list) else scales


def _readable(scales: str) -> str:
    try:
        parse_scales(scales)
    except GroovebenchError:
        raise ValueError(
            "give an odd count up to 27, or a list of indices from -13 to 13"
        ) from None
    return scales


Scales = Annotated[str, BeforeValidator(_as_text), AfterValidator(_readable)]
Seed = Annotated[int, Field(ge=0, lt=2**30)]


class Section(Schema):
    """`models` are trained with each of `seeds`, and `once` with seed 0 alone."""

    models: list[str]
    seeds: list[Seed] = Field(min_length=1)
    once: list[str] = Field(default_factory=list)
    trackers: list[str] = Field(default_factory=list)
    training: Training
    epochs_for: dict[str, PositiveInt] = Field(default_factory=dict)
    learning_rate_for: dict[str, PositiveFloat] = Field(default_factory=dict)
    decoding: Decoding

    def training_of(self, model: str) -> Training:
        own = {
            "epochs": self.epochs_for.get(model, self.training.epochs),
            "learning_rate": self.learning_rate_for.get(model, self.training.learning_rate),
        }
        return self.training.model_copy(update=own)

    @property
    def runs(self) -> dict[str, list[int]]:
        return dict.fromkeys(self.models, self.seeds) | {model: [0] for model in self.once}


class DrumSection(Section):
    kits: list[str] = Field(default_factory=list)
    scales: Scales


class PaperPatterns(Schema):
    bars: PositiveInt
    seed: Seed


class Paper(DrumSection):
    patterns: PaperPatterns
    silence_seed: Seed


class UnseenPatterns(Schema):
    train: PositiveInt
    validation: PositiveInt
    test: PositiveInt
    seed: Seed


class Unseen(DrumSection):
    patterns: UnseenPatterns


class MusicPatterns(Schema):
    """Each split lists sources: "songs", "gtzan", "ballroom", "rwc" or a folder of recordings."""

    train: list[str] = Field(min_length=1)
    validation: list[str] = Field(min_length=1)
    test: list[str] = Field(min_length=1)
    song_folders: list[str]
    excerpts: PositiveInt
    held_out_excerpts: NonNegativeInt
    excerpt_s: float = Field(ge=8, le=120)
    seed: Seed


class Music(Section):
    patterns: MusicPatterns


class Params(Schema):
    version: int = FORMAT_VERSION
    groove: Path | None = None
    paper: Paper
    unseen: Unseen
    music: Music


def load_params(path: Path | None = None) -> Params:
    """Read `path`, or else the package's own settings."""
    path = path or bundled("params.yaml")
    params = validate(Params, read_yaml(path), path)
    require_version(path, params.version, FORMAT_VERSION)
    return params


def changed(params: Params, experiment: str, **changes: object) -> Params:
    """Return `params` with keys of one section replaced; a dict updates a group of keys."""
    value = params.model_dump()
    for key, change in changes.items():
        old = value[experiment][key]
        value[experiment][key] = (
            old | change if isinstance(change, dict) and not key.endswith("_for") else change
        )
    return validate(Params, value, "The options")


def quick(params: Params) -> Params:
    """Fewer clips and little training, for a first answer."""
    short = {"training": {"epochs": 3}, "epochs_for": {}}
    few_kits = ["fluid-standard", "fluid-808", "fluid-jazz", "opl3", "avl-black-pearl", "tim-room"]
    counts = {"train": 300, "validation": 70, "test": 68}
    params = changed(params, "unseen", patterns=counts, kits=few_kits, scales=5, **short)
    params = changed(params, "paper", patterns={"bars": 1}, kits=few_kits, scales=5, **short)
    return changed(params, "music", patterns={"excerpts": 300, "held_out_excerpts": 0}, **short)
