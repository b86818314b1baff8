"""The commands that DVC runs, on the project in the current folder."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.cli.options import Device, Jobs, Scheduler

app = Typer(help="Run one step of an experiment, as `dvc repro` does.", no_args_is_help=True)
Name = Annotated[str, Argument(metavar="EXPERIMENT", help="A section of params.yaml.")]
Runs = Annotated[
    Path | None, Option(help="The folder for weights and predictions. Default: work/EXPERIMENT.")
]


@app.command()
def inputs(name: Name, scheduler: Scheduler = None, device: Device = "auto") -> None:
    """Check the device, and write down the code and settings that each stage is made from."""
    from groovebench.api.stages import write_inputs
    from groovebench.experiment.experiment import project_experiment

    with project_experiment(name, scheduler=scheduler, device=device) as experiment:
        write_inputs(experiment)


@app.command()
def patterns(name: Name) -> None:
    """Sample the experiment's music."""
    from groovebench.experiment.experiment import project_experiment
    from groovebench.experiment.render import make_patterns

    with project_experiment(name) as experiment:
        make_patterns(experiment)


@app.command()
def render(name: Name, split: str, jobs: Jobs = None, scheduler: Scheduler = None) -> None:
    """Render one split: train, validation, test, or a track that only tests."""
    from groovebench.experiment.experiment import project_experiment
    from groovebench.experiment.render import render_split

    with project_experiment(name, jobs, scheduler) as experiment:
        render_split(experiment, split)


@app.command()
def train(
    name: Name,
    runs: Runs = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train the networks that params.yaml lists, side by side."""
    from groovebench.api import stages
    from groovebench.experiment.experiment import project_experiment

    with project_experiment(name, jobs, scheduler, device, runs) as experiment:
        stages.train(experiment)


@app.command()
def evaluate(
    name: Name,
    runs: Runs = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Tune the networks' decoders, and predict every split with them and with the trackers."""
    from groovebench.experiment.evaluate import evaluate_entries
    from groovebench.experiment.experiment import project_experiment

    with project_experiment(name, jobs, scheduler, device, runs) as experiment:
        evaluate_entries(experiment, experiment.entries)


@app.command()
def report(name: Name, runs: Runs = None) -> None:
    """Write the records, tables and plots."""
    from groovebench.api.stages import write_report
    from groovebench.evaluation.summaries import as_text
    from groovebench.experiment.experiment import project_experiment

    with project_experiment(name, runs_folder=runs) as experiment:
        print(as_text(write_report(experiment)))
