"""The commands that DVC runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from groovebench.cli.options import Device, Jobs, Scheduler

if TYPE_CHECKING:
    from groovebench.experiment.entries import Entry
    from groovebench.experiment.experiment import Experiment

app = Typer(help="Run one step of an experiment, as `dvc repro` does.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="EXPERIMENT", help="A section of params.yaml.")]
Model = Annotated[str | None, Argument(help="Default: all that params.yaml lists.")]
Seed = Annotated[int | None, Argument(min=0, max=2**30, help="Default: all of its seeds.")]
_PACKAGED = "packaged"  # the experiment that trains the packaged tracker


@contextmanager
def _open(
    name: str,
    jobs: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    *,
    shared: bool = True,
) -> Iterator["Experiment"]:
    from groovebench.experiment.experiment import Experiment
    from groovebench.synthesis.kits import load_kits
    from groovebench.system.paths import project_file
    from groovebench.system.workers import Workers
    from groovebench.tracks.params import load_params
    from groovebench.tracks.registry import trainer_of

    params, workers = load_params(project_file("params.yaml")), Workers(jobs, scheduler)
    trainer, folders = trainer_of(name), (Path("work"), Path("results"))
    settings = params.section(name)
    experiment = Experiment(
        trainer, settings, load_kits(), *folders, workers, device, params.groove
    )
    with experiment.held(shared=shared):
        yield experiment


@app.command()
def inputs(name: Name, scheduler: Scheduler = None, device: Device = "auto") -> None:
    """Check the device, and write down the code and settings that each stage is made from."""
    from groovebench.experiment.keys import write_stage_inputs
    from groovebench.experiment.train import announce_device

    with _open(name, None, scheduler, device) as experiment:
        announce_device(experiment)
        stages: list[Callable[..., None]] = [patterns, render, train, evaluate, report]
        networks: tuple[str, ...] = ()
        if name == _PACKAGED:
            from pipelines.tracker.package import NETWORKS

            stages, networks = [patterns, render, package], NETWORKS
        write_stage_inputs(experiment, {stage.__name__: stage for stage in stages}, networks)


@app.command()
def patterns(name: Name) -> None:
    """Sample the experiment's music."""
    from groovebench.experiment.render import make_patterns

    with _open(name, shared=False) as experiment:
        make_patterns(experiment)


@app.command()
def render(name: Name, part: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Render one part: train, validation, test, or a track that only tests."""
    from groovebench.experiment.render import render_split

    with _open(name, jobs, scheduler, shared=False) as experiment:
        render_split(experiment, part)


def _runs(
    experiment: "Experiment", model: str | None, seed: int | None
) -> list[tuple["Entry", int]]:
    if model is None:
        return experiment.all_runs()
    seeds = experiment.settings.runs.get(model, experiment.settings.seeds)
    return [(experiment.entry(model), s) for s in (seeds if seed is None else [seed])]


@app.command()
def train(
    name: Name,
    model: Model = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train networks, side by side."""
    from groovebench.experiment.train import train_entries

    with _open(name, jobs, scheduler, device) as experiment:
        train_entries(experiment, _runs(experiment, model, seed))


@app.command()
def evaluate(
    name: Name,
    model: Model = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Tune trained networks' decoders and predict every part. With no model, trackers too."""
    from groovebench.experiment.evaluate import evaluate_entries

    with _open(name, jobs, scheduler, device) as experiment:
        evaluate_entries(experiment, _runs(experiment, model, seed))
        for finished in experiment.settings.trackers if model is None else ():
            tracker(name, finished, jobs, scheduler)


@app.command()
def package(jobs: Jobs = None, scheduler: Scheduler = None, device: Device = "auto") -> None:
    """Train the packaged tracker's networks, and write its weights."""
    from pipelines.tracker.package import package

    with _open(_PACKAGED, jobs, scheduler, device) as experiment:
        package(experiment)


@app.command()
def tracker(name: Name, model: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Run a finished tracker on the test clips."""
    from groovebench.experiment.evaluate import run_tracker

    with _open(name, jobs, scheduler) as experiment:
        run_tracker(experiment, experiment.entry(model))


@app.command()
def report(name: Name) -> None:
    """Write the records, tables and plots."""
    from groovebench.board.new_records import record_all
    from groovebench.evaluation.summaries import as_text
    from groovebench.report.experiment_figures import write_figures

    with _open(name) as experiment:
        record_all(experiment)
        print(as_text(write_figures(experiment, experiment.results / name)[0]))
