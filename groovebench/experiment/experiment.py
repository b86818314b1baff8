"""One experiment: its settings, and where each step keeps its output."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from groovebench.dataset.clips import Clip
from groovebench.errors import GroovebenchError, suggest
from groovebench.experiment.entries import BUILT_IN, Entry, find_entry
from groovebench.io.files import file_stem
from groovebench.io.locks import holding
from groovebench.music import Pattern
from groovebench.synthesis.kits import KitCatalogue, load_kits
from groovebench.system.paths import bundled
from groovebench.system.workers import Workers
from groovebench.tracks.contract import Material, Track, TrainingTrack
from groovebench.tracks.params import changed, load_params
from groovebench.tracks.registry import all_tracks, find_track, trainer_of
from groovebench.tracks.settings import ExperimentSettings
from groovebench.units import MAX_SCALE

LEARNING_SPLITS = ("train", "validation")


@dataclass(frozen=True)
class Experiment:
    """The networks that `trainer` trains, and the tracks that score them.

    `groove` is Groove's folder or zip, or performances that stand in for it.
    """

    trainer: TrainingTrack
    settings: ExperimentSettings
    catalogue: KitCatalogue
    work: Path
    results: Path = Path("results")
    workers: Workers = field(default_factory=Workers)
    device: str = "auto"
    groove: Path | Sequence[Pattern] | None = None

    @property
    def name(self) -> str:
        return self.trainer.experiment

    @property
    def tracks(self) -> list[Track]:
        """Those of the board. Someone's own test set is none of them."""
        own = (track for track in all_tracks().values() if track.experiment == self.name)
        return [track for track in own if track.applies(self.settings)]

    @property
    def test_splits(self) -> dict[str, Track]:
        return {track.test_split: track for track in (self.trainer, *self.tracks)}

    @property
    def splits(self) -> dict[str, Track]:
        """Each data set, and the track whose rules decode and score it."""
        return dict.fromkeys(LEARNING_SPLITS, self.trainer) | self.test_splits

    @property
    def material(self) -> Material:
        max_scale = max((self.entry(model).max_scale for model in self.settings.runs), default=0)
        return Material(self.settings, self.catalogue, self.patterns, self.groove, max_scale)

    def clips(self, part: str) -> Sequence[Clip]:
        if part not in self.splits:
            raise GroovebenchError(
                f"{self.name} has no part '{part}'. {suggest(part, self.splits)}"
            )
        if part in LEARNING_SPLITS:
            return self.trainer.learning_clips(self.material, part)
        return self.splits[part].test_clips(self.material)

    def entry(self, name: str) -> Entry:
        entry = find_entry(name, self.trainer.networks)
        if name in self.settings.trackers and name.lower() not in BUILT_IN:
            return replace(entry, is_tracker=True, outside_data="not stated")
        return entry

    @property
    def entered(self) -> dict[Entry, list[Any]]:
        """The seeds of every listed network and tracker. A tracker's one seed is None."""
        entered = {self.entry(name): seeds for name, seeds in self.settings.entered.items()}
        names = [entry.name for entry in entered]
        for name in (name for name in names if names.count(name) > 1):
            raise GroovebenchError(
                f"Two models of {self.name} in params.yaml are called {name}. Rename one."
            )
        return entered

    def all_runs(self) -> list[tuple[Entry, int]]:
        runs = self.entered.items()
        return [(entry, seed) for entry, seeds in runs for seed in seeds if seed is not None]

    def by_fold(self, runs: Sequence[tuple[Entry, int]]) -> list[tuple[Entry, int]]:
        """Turn each (entry, seed) into an (entry, run) for each fold."""
        return [(entry, run) for entry, seed in runs for run in self.settings.runs_of(seed)]

    def source(self, part: str, run: int) -> tuple[Path, list[str] | None]:
        """A part's folder, and the performances in it that a run may use, if not all."""
        folds = self.material.folds()
        return self.data(part).resolve(), folds.performances(run, part) if folds else None

    def held(self, *, shared: bool = False) -> AbstractContextManager[None]:
        """Keep other runs out of its work. Steps that only read its music and clips may share."""
        return holding(self.work / self.name, shared=shared)

    @property
    def patterns(self) -> Path:
        return self.work / self.name / "patterns"

    def data(self, part: str) -> Path:
        return self.work / self.name / "data" / part

    def model(self, entry: str, run: int | str) -> Path:
        return self.work / self.name / "models" / f"{file_stem(entry)}-{run}"

    def scores(self, entry: str, run: int | None = None) -> Path:
        """A tracker has no run."""
        suffix = "" if run is None else f"-{run}"
        return self.work / self.name / "scores" / f"{file_stem(entry)}{suffix}"


def standard_experiment(
    track: str | None,
    *,
    work: Path,
    params: Path | None = None,
    groove: Path | None = None,
    quick: bool = False,
) -> Experiment:
    """A track's experiment with the package's own settings and kits, whatever this folder holds."""
    trainer, chosen = trainer_of(find_track(track).experiment), load_params(params)
    settings = chosen.section(trainer.experiment)
    if quick:
        budget = {"epochs": 3, "steps_per_epoch": min(settings.training.steps_per_epoch, 100)}
        little = {"training": budget, "epochs_for": {}, "learning_rates": []}
        settings, work = changed(settings, **little, **trainer.quick(settings)), work / "quick"
    kits = load_kits(bundled("soundfonts.yaml"))
    return Experiment(trainer, settings, kits, work, groove=groove or chosen.groove)


def scales_given(experiment: Experiment, all_scales: bool) -> int:
    """The largest scale to train at, with `--all-scales` or without."""
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(
            f"{experiment.trainer.name} has no training clips at all scales. Drop --all-scales."
        )
    return MAX_SCALE * all_scales


def fold_clips(
    experiment: Experiment, part: str, run: int, max_scale: int = MAX_SCALE
) -> list[Clip]:
    """Those of a part that a run learns from or is tested on, up to `max_scale` either way."""
    performances = experiment.source(part, run)[1]
    described = ((clip, clip.info()) for clip in experiment.clips(part))
    return [
        clip
        for clip, info in described
        if abs(info.scale) <= max_scale
        and (performances is None or info.performance in performances)
    ]
