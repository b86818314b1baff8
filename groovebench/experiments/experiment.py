"""One experiment: its settings, and where each step keeps its output."""

from dataclasses import dataclass, field
from pathlib import Path

from groovebench.base.errors import GroovebenchError, suggest
from groovebench.base.workers import Workers
from groovebench.dataset.features import ALL_BANDS, MEL_BANDS
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import RECORDING_TRIM_S
from groovebench.evaluation.records import file_stem
from groovebench.evaluation.tracks import TRACKS, Track
from groovebench.experiments.settings import DrumSection, Params, Section
from groovebench.synthesis.kits import Kit, KitCatalogue

EXPERIMENTS = ("paper", "unseen", "music")


@dataclass(frozen=True)
class Experiment:
    name: str
    params: Params
    catalogue: KitCatalogue
    work: Path
    results: Path
    workers: Workers = field(default_factory=Workers)
    device: str = "auto"

    def __post_init__(self) -> None:
        if self.name not in EXPERIMENTS:
            raise GroovebenchError(
                f"There is no experiment '{self.name}'. {suggest(self.name, EXPERIMENTS)}"
            )

    @property
    def settings(self) -> Section:
        section: Section = getattr(self.params, self.name)
        return section

    @property
    def is_music(self) -> bool:
        return self.name == "music"

    @property
    def tracks(self) -> list[Track]:
        if self.is_music and self.params.music.patterns.test != ["gtzan"]:
            return []  # someone's own test set is no track of the board
        return [track for track in TRACKS.values() if track.experiment == self.name]

    @property
    def test_parts(self) -> list[str]:
        return [track.part for track in self.tracks] or ["test"]

    @property
    def parts(self) -> list[str]:
        return ["train", "validation", *self.test_parts]

    @property
    def bands(self) -> int:
        return ALL_BANDS if self.is_music else MEL_BANDS

    @property
    def spaces(self) -> list[BarSpace]:
        return [BarSpace(3), BarSpace(4)] if self.is_music else [BarSpace(4)]

    @property
    def trim_s(self) -> float:
        return RECORDING_TRIM_S if self.is_music else 0.0

    def kits(self, split: str) -> list[Kit]:
        names = self.settings.kits if isinstance(self.settings, DrumSection) else []
        if kits := [kit for kit in self.catalogue.pick(names) if kit.split == split]:
            return kits
        raise GroovebenchError(
            f"No {split} kit is chosen. Add one to {self.name}.kits or to soundfonts.yaml."
        )

    @property
    def patterns(self) -> Path:
        return self.work / self.name / "patterns"

    def data(self, part: str) -> Path:
        return self.work / self.name / "data" / part

    def model(self, entry: str, seed: int) -> Path:
        return self.work / self.name / "models" / f"{file_stem(entry)}-{seed}"

    def scores(self, entry: str, seed: int | None = None) -> Path:
        """A tracker has no seed."""
        suffix = "" if seed is None else f"-{seed}"
        return self.work / self.name / "scores" / f"{file_stem(entry)}{suffix}"
