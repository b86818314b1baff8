"""The commands that DVC runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from groovebench.cli.options import Device, Jobs, Scheduler

if TYPE_CHECKING:
    from groovebench.experiments.experiment import Experiment

app = Typer(help="Run one step of an experiment, as `dvc repro` does.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="EXPERIMENT", help="paper, unseen or music.")]
Seed = Annotated[int, Argument(min=0, max=2**30)]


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


@app.command()
def train(name: Name, model: str, seed: Seed, device: Device = "auto") -> None:
    """Train one model with one seed."""
    from groovebench.experiments.entries import find_entry
    from groovebench.experiments.networks import train_entry

    train_entry(_open(name, device=device), find_entry(model, name), seed)


@app.command()
def evaluate(
    name: Name,
    model: str,
    seed: Seed,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Tune a trained model's decoder and predict every part."""
    from groovebench.experiments.entries import find_entry
    from groovebench.experiments.networks import evaluate_entry

    evaluate_entry(_open(name, jobs, scheduler, device), find_entry(model, name), seed)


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
