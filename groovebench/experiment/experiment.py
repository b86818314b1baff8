"""One experiment: its settings, who runs in it, and where each step keeps its output."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from groovebench.dataset.clips import Clip
from groovebench.errors import GroovebenchError, suggest
from groovebench.experiment.entries import BUILT_IN, Entry, find_entry
from groovebench.io.files import AnyPath
from groovebench.io.locks import locked
from groovebench.music import Pattern
from groovebench.synthesis.kits import KitCatalogue, load_kits
from groovebench.system.paths import bundled, project_file
from groovebench.system.workers import Workers
from groovebench.tracks.contract import Material, Track, TrainingTrack
from groovebench.tracks.params import changed, load_changes, load_params
from groovebench.tracks.registry import all_tracks, find_track, trainer_of
from groovebench.tracks.settings import ExperimentSettings
from groovebench.units import MAX_SCALE

LEARNING_SPLITS = ("train", "validation")


@dataclass(frozen=True)
class Experiment:
    """The networks that the track `trainer` trains, and the tracks that score them.

    A *run* is one training of a network: one fold of one seed. `groove` is Groove's folder or zip,
    or performances that stand in for it. `runs_folder` is for the weights and predictions, if they
    are not to lie beside the data sets.
    """

    trainer: TrainingTrack
    settings: ExperimentSettings
    catalogue: KitCatalogue
    work: Path
    results: Path = Path("results")
    workers: Workers = field(default_factory=Workers)
    device: str = "auto"
    groove: Path | Sequence[Pattern] | None = None
    runs_folder: Path | None = None

    @property
    def name(self) -> str:
        return self.trainer.experiment

    # Who runs

    @cached_property
    def entries(self) -> list[Entry]:
        """The networks and then the finished trackers that the settings list."""
        seeds = dict.fromkeys(self.settings.models, tuple(self.settings.seeds))
        seeds |= dict.fromkeys(self.settings.once, (0,))
        entries: list[Entry] = []
        for name in [*seeds, *self.settings.trackers]:
            entry = find_entry(name, self.trainer.networks)
            is_tracker = name not in seeds
            if entry.name in [other.name for other in entries]:
                raise GroovebenchError(
                    f"Two models of {self.name} in params.yaml are called {entry.name}. Rename one."
                )
            if name.lower() in BUILT_IN and entry.is_tracker != is_tracker:
                right = "trackers" if entry.is_tracker else "models"
                raise GroovebenchError(f"{name} is in the wrong list. List it under `{right}`.")
            if is_tracker and not entry.is_tracker:
                entry = replace(entry, is_tracker=True, outside_data="not stated")
            entries.append(replace(entry, seeds=seeds.get(name, (0,))))
        return entries

    def runs(self, entry: Entry, seed: int | None = None) -> list[int]:
        """The numbers of an entry's runs, or of those of one seed. A run's number seeds it."""
        folds = self.settings.folds
        seeds = entry.seeds if seed is None else [seed]
        return [seed * folds + fold for seed in seeds for fold in range(folds)]

    def require_known_names(self, *given: Entry) -> None:
        """A setting for a misspelt name would be ignored, and a sweep over it would be false."""
        names = [*BUILT_IN, *(entry.name for entry in (*self.entries, *given))]
        for setting in ("learning_rate_for", "epochs_for", "vary_timbre_for"):
            for name in getattr(self.settings, setting):
                if name not in names:
                    raise GroovebenchError(
                        f"`{self.name}.{setting}` in the settings names '{name}', which is not "
                        f"built in, listed or given. Correct or remove it. {suggest(name, names)}"
                    )

    # The clips

    @property
    def tracks(self) -> list[Track]:
        """Those of the board. Someone's own test set is none of them."""
        return [
            track
            for track in all_tracks().values()
            if track.experiment == self.name and track.applies(self.settings)
        ]

    @property
    def test_splits(self) -> dict[str, Track]:
        return {track.test_split: track for track in (self.trainer, *self.tracks)}

    @property
    def splits(self) -> dict[str, Track]:
        """The name of each data set, and the track whose rules decode and score it."""
        return dict.fromkeys(LEARNING_SPLITS, self.trainer) | self.test_splits

    @property
    def material(self) -> Material:
        max_scale = max((entry.max_scale for entry in self.entries), default=0)
        return Material(self.settings, self.catalogue, self.patterns, self.groove, max_scale)

    def clips(self, split: str) -> Sequence[Clip]:
        if split not in self.splits:
            raise GroovebenchError(
                f"{self.name} has no split '{split}'. {suggest(split, self.splits)}"
            )
        if split in LEARNING_SPLITS:
            return self.trainer.learning_clips(self.material, split)
        return self.splits[split].test_clips(self.material)

    def source(self, split: str, run: int) -> tuple[Path, list[str] | None]:
        """A split's folder, and the performances in it that a run may use, if not all."""
        folds = self.material.folds()
        return self.data(split).resolve(), folds.performances(run, split) if folds else None

    # The folders

    @property
    def folder(self) -> Path:
        return self.work / self.name

    def held(self, *, wait: bool = False) -> AbstractContextManager[None]:
        """Keep other runs out of its folder."""
        return locked(self.folder, wait=wait)

    @property
    def patterns(self) -> Path:
        return self.folder / "patterns"

    def data(self, split: str) -> Path:
        return self.folder / "data" / split

    def model(self, entry: Entry, run: int | str) -> Path:
        """The weights of a run, as they were trained."""
        return (self.runs_folder or self.folder).resolve() / "models" / f"{entry.stem}-{run}"

    def scores(self, entry: Entry, run: int = 0) -> Path:
        """A run's predictions, and its weights with the tuned decoder. A tracker has no runs."""
        name = entry.stem if entry.is_tracker else f"{entry.stem}-{run}"
        return (self.runs_folder or self.folder).resolve() / "scores" / name


@contextmanager
def project_experiment(
    name: str,
    jobs: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    runs_folder: Path | None = None,
) -> Iterator[Experiment]:
    """Open and hold an experiment of the project in the current folder, as DVC's stages do."""
    params = load_params(project_file("params.yaml"))
    experiment = Experiment(
        trainer_of(name),
        params.section(name),
        load_kits(),
        Path("work"),
        workers=Workers(jobs, scheduler),
        device=device,
        groove=params.groove,
        runs_folder=runs_folder,
    )
    with experiment.held():
        yield experiment


def standard_experiment(
    track: str | None,
    *,
    work: AnyPath,
    params: AnyPath | None = None,
    groove: AnyPath | None = None,
    quick: bool = False,
) -> Experiment:
    """A track's experiment with the package's settings and kits, whatever this folder holds."""
    trainer = trainer_of(find_track(track).experiment)
    chosen = load_changes(None if params is None else Path(params), trainer.experiment)
    settings = chosen.section(trainer.experiment)
    if quick:
        budget = {"epochs": 3, "steps_per_epoch": min(settings.training.steps_per_epoch, 100)}
        fewer_clips = trainer.quick(settings)
        settings = changed(
            settings, training=budget, epochs_for={}, learning_rates=[], **fewer_clips
        )
        work = Path(work, "quick")
    kits = load_kits(bundled("soundfonts.yaml"))
    source = chosen.groove if groove is None else Path(groove)
    return Experiment(trainer, settings, kits, Path(work), groove=source)


def scales_given(experiment: Experiment, all_scales: bool) -> int:
    """The largest scale to train at, with `--all-scales` or without."""
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(
            f"{experiment.trainer.name} has no training clips at all scales. Drop --all-scales."
        )
    return MAX_SCALE if all_scales else 0


def fold_clips(
    experiment: Experiment, split: str, run: int, max_scale: int = MAX_SCALE
) -> list[Clip]:
    """The clips of a split that a run learns from or is tested on, up to ±`max_scale`."""
    performances = experiment.source(split, run)[1]
    chosen = []
    for clip in experiment.clips(split):
        info = clip.info()
        is_in_fold = performances is None or info.performance in performances
        if is_in_fold and abs(info.scale) <= max_scale:
            chosen.append(clip)
    return chosen
