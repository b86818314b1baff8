"""What a track declares. Other modules read these attributes, and never test a track's name.

`metres.py` is an example of a `Track`, and `paper.py` of a `TrainingTrack`.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal

from groovebench.corpora.groove import load_groove
from groovebench.dataset.clips import Clip, DrumClip
from groovebench.dataset.features import MEL_BANDS
from groovebench.dataset.folds import Folds
from groovebench.dataset.patterns import load_patterns
from groovebench.errors import GroovebenchError
from groovebench.io.schema import validate
from groovebench.music import Beats, Pattern
from groovebench.synthesis.kits import Kit, KitCatalogue
from groovebench.tracks.settings import ExperimentSettings

PATTERNS = "patterns.parquet"
FOLDS = "folds.parquet"


@dataclass(frozen=True)
class Material:
    """What a track makes its clips from.

    `settings` is its experiment's section of `params.yaml`, `folder` holds the sampled music, and
    `max_scale` is the farthest scale that a listed model trains at.
    """

    settings: Any
    catalogue: KitCatalogue
    folder: Path
    groove: Path | Sequence[Pattern] | None = None
    max_scale: int = 0

    def performances(self, *, evaluation_only: bool = False) -> Sequence[Pattern]:
        """The performances of the Groove data set, or the patterns given in their place."""
        if isinstance(self.groove, Sequence):
            return self.groove
        return load_groove(self.groove, evaluation_only=evaluation_only)

    def patterns(self, split: str | None = None) -> list[Pattern]:
        stored = load_patterns(self.folder / PATTERNS)
        return [pattern for pattern in stored if split in (None, pattern.split)]

    def folds(self) -> Folds | None:
        return Folds.load(self.folder / FOLDS) if self.settings.folds > 1 else None

    def kits(self, split: str) -> list[Kit]:
        if kits := list(filter(self.settings.plays, self._chosen(split))):
            return kits
        raise GroovebenchError(
            f"No {split} kit is chosen. Add one to `kits` in params.yaml or to soundfonts.yaml."
        )

    def on_test_kits(self, deal: Callable[[list[Kit]], Sequence[DrumClip]]) -> list[DrumClip]:
        """The clips that `deal` makes for the test kits.

        `deal` gets all of the test kits, and `only_kits` then filters its clips. A run on fewer
        kits therefore has a subset of the full run's clips.
        """
        played = self.kits("test")
        clips = (clip for clip in deal(self._chosen("test")) if clip.kit in played)
        return sorted(clips, key=lambda clip: clip.kit.name)

    def _chosen(self, split: str) -> list[Kit]:
        return [kit for kit in self.settings.kits_from(self.catalogue) if kit.split == split]


class Track:
    """Clips to score, with the checkpoints of `experiment`. New rules need a new `version`."""

    name: str
    version: int
    experiment: str
    note = ""  # what a reader of the board should know
    column = 50  # the board shows tracks in this order, and the first sets the rank
    # A column of one shared table, a table to itself, or a note below the tables.
    shown_as: Literal["column", "table", "note"] = "column"
    metres: tuple[int, ...] = (4,)  # the beats in a bar that a decoder is told to choose from
    trim_s = 0.0  # how much of a clip's start is not scored
    has_divisions = True  # False if entries do not train alike, so that all are in `open`
    training_bpm: float | None = None  # set it if each scale is one tempo, and scale 0 this one
    is_recorded = False  # the board plots such a track against the ranking one
    stores_labels = True  # False if the labels belong to others; see `labels`

    @property
    def test_split(self) -> str:
        """The name of its rendered data set."""
        return self.name

    def applies(self, settings: Any) -> bool:
        """Whether an experiment with these settings is scored on this track."""
        return True

    def test_clips(self, material: Material) -> Sequence[Clip]:
        raise NotImplementedError

    def labels(self) -> Mapping[str, Beats]:
        """The labels that this machine has, by clip, if `stores_labels` is False.

        Such a track is scored on beats as well as on downbeats.
        """
        return {}


class TrainingTrack(Track):
    """A track that also says what its experiment learns from.

    `defaults` are its standard settings, and only an entry that keeps to them is ranked.
    `params.yaml` repeats them, but cannot define them, because anyone may edit that file.
    """

    section: type[ExperimentSettings]
    defaults: Mapping[str, Any]
    networks: Mapping[str, str] = MappingProxyType({})  # the size to use of a built-in network
    figures: tuple[str, ...] = ("by_scale",)  # names from `report.experiment_figures`
    bands = MEL_BANDS
    shard_minutes: float | None = None
    trackers_also_hear: tuple[str, ...] = ()  # splits that trackers run on, besides the test clips
    has_all_scales = False  # whether its training clips cover all 27 scales

    @property
    def test_split(self) -> str:
        return "test"

    @property
    def standard(self) -> ExperimentSettings:
        return validate(self.section, dict(self.defaults), f"The defaults of {self.name}")

    def quick(self, settings: Any) -> dict[str, Any]:
        """The settings that `--quick` changes, besides the training budget."""
        return {}

    def sample(self, material: Material, left_out: Counter[str]) -> list[Pattern]:
        """Draw the experiment's music, and count what is left out by its reason.

        A track whose settings have `folds` also saves its `Folds` as `FOLDS` in the folder.
        """
        raise NotImplementedError

    def learning_clips(self, material: Material, split: str) -> Sequence[Clip]:
        """The clips of "train" or "validation"."""
        raise NotImplementedError
