"""The commands that DVC runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from groovebench.cli.options import Device, Jobs, Scheduler

if TYPE_CHECKING:
    from groovebench.experiments.entries import Entry
    from groovebench.experiments.experiment import Experiment

app = Typer(help="Run one step of an experiment, as `dvc repro` does.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="EXPERIMENT", help="paper, unseen or music.")]
Model = Annotated[str | None, Argument(help="Default: all that params.yaml lists.")]
Seed = Annotated[int | None, Argument(min=0, max=2**30, help="Default: all of its seeds.")]


def _open(
    name: str, jobs: int | None = None, scheduler: str | None = None, device: str = "auto"
) -> "Experiment":
    from groovebench.base.paths import project_file
    from groovebench.base.workers import Workers
    from groovebench.experiments.experiment import Experiment
    from groovebench.experiments.settings import load_params
    from groovebench.synthesis.kits import load_kits

    params, workers = load_params(project_file("params.yaml")), Workers(jobs, scheduler)
    return Experiment(name, params, load_kits(), Path("work"), Path("results"), workers, device)


@app.command()
def patterns(name: Name) -> None:
    """Sample the experiment's music."""
    from groovebench.experiments.plans import make_patterns

    make_patterns(_open(name))


@app.command()
def render(name: Name, part: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Render one part: train, validation, test or drift."""
    from groovebench.experiments.data import render_part

    render_part(_open(name, jobs, scheduler), part)


def _runs(
    experiment: "Experiment", model: str | None, seed: int | None
) -> list[tuple["Entry", int]]:
    from groovebench.experiments.entries import find_entry
    from groovebench.experiments.networks import all_runs

    if model is None:
        return all_runs(experiment)
    seeds = experiment.settings.runs.get(model, experiment.settings.seeds)
    return [(find_entry(model, experiment.name), s) for s in (seeds if seed is None else [seed])]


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
    from groovebench.experiments.networks import train_entries

    experiment = _open(name, jobs, scheduler, device)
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
    from groovebench.experiments.networks import evaluate_entries

    experiment = _open(name, jobs, scheduler, device)
    evaluate_entries(experiment, _runs(experiment, model, seed))
    for finished in experiment.settings.trackers if model is None else ():
        tracker(name, finished, jobs, scheduler)


@app.command()
def tracker(name: Name, model: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Run a finished tracker on the test clips."""
    from groovebench.experiments.data import run_tracker
    from groovebench.experiments.entries import find_entry

    run_tracker(_open(name, jobs, scheduler), find_entry(model, name))


@app.command()
def report(name: Name) -> None:
    """Write the records, tables and plots."""
    from groovebench.experiments.reporting import write_report

    print(write_report(_open(name)))
