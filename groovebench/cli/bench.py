"""`check`, `bench` and `export`: entering the leaderboard."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from groovebench.cli.options import (
    AudioFormat,
    Device,
    Force,
    Groove,
    Jobs,
    ParamsFile,
    Results,
    Resume,
    Scheduler,
    TrackName,
    Work,
)

app = Typer()
Quick = Annotated[bool, Option("--quick", help="Use few clips and little training, for no rank.")]
AllScales = Annotated[bool, Option("--all-scales", help="Train at all 27 scales, not at one.")]


@app.command()
def check(model: Annotated[str, Argument(help="FILE.py:NAME, or a registered name.")]) -> None:
    """Find faults in a network or tracker in seconds."""
    from groovebench.api import check as api

    print(api.check(api.resolve(model)))


@app.command()
def bench(
    model: Annotated[
        str, Argument(help="FILE.py:NAME, a registered name, or a folder of predictions.")
    ],
    track: TrackName = None,
    name: Annotated[str | None, Option(help="The name on the board.")] = None,
    recipe: Annotated[
        bool,
        Option("--recipe", help="MODEL is your own training, for the division own_recipe."),
    ] = False,
    quick: Quick = False,
    seeds: Annotated[int, Option(min=1, help="How many seeds to train.")] = 1,
    lr: Annotated[float | None, Option(help="The learning rate, in place of a search.")] = None,
    all_scales: AllScales = False,
    outside_data: Annotated[str | None, Option(help="Other data that it has learnt from.")] = None,
    resume: Resume = False,
    force: Force = False,
    results: Results = Path("results"),
    work: Work = Path("work"),
    groove: Groove = None,
    params: ParamsFile = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train and score a model, and enter it on your local board.

    Every call runs the entry anew, because your code may read files that have changed. The last
    result is replaced only once the new one is whole. A stopped network or tracker resumes if its
    files are unchanged and it still gives the same first answer. A recipe needs --resume.

    With --recipe, MODEL is a function fit(train, validation) that returns a tracker. It may also be
    a folder of predictions that you made as `groovebench export --help` describes.

    A tracker that has a parameter `metres` is told the possible numbers of beats in a bar. It may
    return a row of seconds and beat number for each beat, and on gtzan its beats are then scored
    too. If it fails, or takes over 120 s on a clip, the run stops and names the clip.

    The built-in trackers are madmom, packaged and beat_this. The last two have heard Groove, so
    they are ranked only on recordings.
    """
    from groovebench.api import bench as api

    rows = api.bench(
        model,
        recipe=recipe,
        quick=quick,
        track=track,
        name=name,
        seeds=seeds,
        lr=lr,
        all_scales=all_scales,
        outside_data=outside_data,
        resume=resume,
        force=force,
        results=results,
        work=work,
        groove=groove,
        params=params,
        jobs=jobs,
        scheduler=scheduler,
        device=device,
    )
    if "validation_f1" in rows:
        _print_validation(rows.iloc[0])
    for row in rows.fillna({"unranked": ""}).itertuples():
        standing = f"not ranked: {row.unranked}" if row.unranked else f"rank {row.rank}"
        print(
            f"{row.model} on {row.track}: F1 {row.f1:.3f} ({row.ci_low:.3f} to {row.ci_high:.3f}), "
            f"worst scale {row.worst_scale_f1:.3f}, CMLt {row.cmlt:.3f}, "
            f"in {row.division}; {standing}"
        )
        if row.seeds > 1:
            print(f"  F1 of each seed: {row.f1_by_seed}")
    if quick:
        _print_beside_the_ranked(rows["model"][0], rows["track"][0], results)


def _print_validation(row: Any) -> None:
    far = row.validation_far_f1
    at_far_tempi = "" if math.isnan(far) else f" ({far:.3f} at new tempi alone)"
    print(
        f"{row.model}: training loss {row.train_loss:.4f}, validation loss "
        f"{row.validation_loss:.4f}, validation F1 {row.validation_f1:.3f}{at_far_tempi}"
    )


def _print_beside_the_ranked(model: str, track: str, results: Path) -> None:
    from groovebench.api.leaderboard import quick_run_beside_ranked
    from groovebench.evaluation.summaries import as_text

    table = quick_run_beside_ranked(model, track, results)
    if len(table) > 1:
        print(f"\nOn the same {table['clips'][0]} clips, after their full training:")
        print(as_text(table.drop(columns="clips")))


@app.command()
def export(
    out: Annotated[Path, Option(help="The folder for the audio.")],
    track: TrackName = None,
    fold: Annotated[
        list[int] | None,
        Option(help="Write this fold's labelled training clips, and its test clips. Repeatable."),
    ] = None,
    all_scales: AllScales = False,
    audio: Annotated[AudioFormat, Option(case_sensitive=False)] = AudioFormat.flac,
    quick: Quick = False,
    force: Force = False,
    work: Work = Path("work"),
    groove: Groove = None,
    params: ParamsFile = None,
    jobs: Jobs = None,
) -> None:
    """Write a benchmark track's audio, for a tracker in any language.

    Without --fold, it writes the test clips, whose names tell nothing of them. A second call writes
    only what is missing.

    To enter own_recipe, export every fold with --fold 0 --fold 1 --fold 2 --fold 3. Train a model
    on each OUT/fold-N/train and validation, and on nothing else. Write its answers for
    OUT/fold-N/test as predictions/fold-N/NAME.beats, and run `groovebench bench predictions
    --recipe`. A file predictions/fold-N/training.yaml may give the `seconds` and `device` of the
    training. For all tempi, give --all-scales to both commands.
    """
    from groovebench.api import export as api

    count = api.export(
        out,
        track=track,
        folds=fold or [],
        all_scales=all_scales,
        audio=audio.value,
        quick=quick,
        force=force,
        work=work,
        groove=groove,
        params=params,
        jobs=jobs,
    )
    print(f"{out}: {count} clips")
