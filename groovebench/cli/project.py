"""Commands that set up and run whole experiments."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from groovebench.cli.options import Device, Jobs, ParamsFile, Scheduler, SoundFonts
from groovebench.errors import GroovebenchError

app = Typer()
Sources = Annotated[
    list[str] | None, Option(help="songs, gtzan, ballroom, rwc or a folder. Repeatable.")
]


@app.command()
def demo(
    out: Annotated[Path, Option(help="The folder for the table and plots.")] = Path("demo"),
    tiny: Annotated[bool, Option("--tiny", help="Barely train: only test an install.")] = False,
    jobs: Jobs = None,
    device: Device = "auto",
) -> None:
    """Run the tempo-invariance experiment in small, offline."""
    from groovebench.api.demo import run_demo
    from groovebench.system.workers import Workers

    print(run_demo(out, Workers(1 if tiny else jobs), device, tiny=tiny))


@app.command()
def music(
    out: Annotated[Path, Option(help="The folder for the tables and plots.")],
    train: Sources = None,
    validation: Sources = None,
    test: Sources = None,
    model: Annotated[
        list[str] | None, Option(help="A model to train. Repeatable. Default: inv and noinv.")
    ] = None,
    params: ParamsFile = None,
    soundfonts: SoundFonts = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train, validate and test on the recordings that you name."""
    from groovebench.api.bench import resolve
    from groovebench.api.experiments import run_experiment
    from groovebench.evaluation.summaries import as_text
    from groovebench.experiment.experiment import Experiment
    from groovebench.io.files import claim
    from groovebench.synthesis.kits import load_kits
    from groovebench.system.workers import Workers
    from groovebench.tracks import gtzan
    from groovebench.tracks.params import changed, load_params

    # Recordings to train on validate too, with a ninth of them, unless others are named.
    own = [source for source in train or [] if source != gtzan.SONGS]
    named = {"train": train, "validation": validation or own, "test": test}
    chosen = load_params(params)
    settings = changed(
        chosen.section(gtzan.TRACK.experiment),
        patterns={split: sources for split, sources in named.items() if sources},
        models=model or ["inv", "noinv"],
        once=[],
        trackers=[],
    )
    for name in model or []:
        if resolve(name).is_tracker:
            raise GroovebenchError(
                f"{name} is a finished tracker, and `music` trains networks. Score it with "
                "`groovebench bench --track gtzan`."
            )
    workers = Workers(jobs, scheduler)
    with claim(out, ["summary.csv", "by_seed.csv", "metrics.json", "work"]):
        kits = load_kits(soundfonts)
        experiment = Experiment(
            gtzan.TRACK, settings, kits, out / "work", out, workers, device, chosen.groove
        )
        print(as_text(run_experiment(experiment, out)[0]))


@app.command()
def init(folder: Annotated[Path, Argument(help="A new or existing folder.")]) -> None:
    """Write a DVC project of your own."""
    from groovebench.api.init import init_project

    init_project(folder)
    print(f"Wrote {folder}. Edit its params.yaml, and run `dvc repro` there.")
    print("`dvc exp run` also needs a first commit: git add . && git commit -m Start")


@app.command()
def doctor(soundfonts: SoundFonts = None) -> None:
    """Say what is missing and how to get it."""
    from groovebench.api.doctor import examine
    from groovebench.synthesis.kits import load_kits

    findings = list(examine(load_kits(soundfonts)))
    print(*findings, sep="\n")
    if any(finding.needed and finding.problem for finding in findings):
        raise Exit(1)
