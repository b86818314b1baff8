"""Commands for entering the leaderboard and reading it."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from groovebench.base.errors import GroovebenchError, suggest
from groovebench.cli.options import (
    AudioFormat,
    Device,
    Groove,
    Jobs,
    ParamsFile,
    Results,
    Scheduler,
)

app = Typer()
TrackName = Annotated[
    str | None, Option("--track", help="A track of the board. Default: the ranking one.")
]
Quick = Annotated[bool, Option("--quick", help="Few clips and little training. Never ranked.")]
Work = Annotated[Path, Option(help="The folder for data sets, checkpoints and predictions.")]


@app.command()
def check(model: Annotated[str, Argument(help="FILE.py:NAME, or a registered name.")]) -> None:
    """Find faults in a network or tracker in seconds."""
    from groovebench.board import bench

    print(bench.check(bench.resolve(model)))


@app.command()
def bench(
    model: Annotated[
        str, Argument(help="FILE.py:NAME, a registered name, or a folder of predictions.")
    ],
    track: TrackName = None,
    name: Annotated[str | None, Option(help="The name on the board.")] = None,
    quick: Quick = False,
    seeds: Annotated[int, Option(min=1, help="How many seeds to train.")] = 1,
    all_scales: Annotated[
        bool, Option("--all-scales", help="Train at all 27 scales, for the all_tempi division.")
    ] = False,
    outside_data: Annotated[str | None, Option(help="Other data that it has learnt from.")] = None,
    results: Results = Path("results"),
    work: Work = Path("work"),
    groove: Groove = None,
    params: ParamsFile = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
) -> None:
    """Train and score a model, and enter it on your local board."""
    from groovebench.api import contest

    rows = contest.bench(
        model,
        quick=quick,
        track=track,
        name=name,
        seeds=seeds,
        all_scales=all_scales,
        outside_data=outside_data,
        results=results,
        work=work,
        groove=groove,
        params=params,
        jobs=jobs,
        scheduler=scheduler,
        device=device,
    )
    for row in rows.fillna({"unranked": ""}).itertuples():
        standing = f"not ranked: {row.unranked}" if row.unranked else f"rank {row.rank}"
        print(
            f"{row.model} on {row.track}: F1 {row.f1:.3f} ({row.ci_low:.3f} to {row.ci_high:.3f}), "
            f"worst scale {row.worst_scale_f1:.3f}, CMLt {row.cmlt:.3f}, "
            f"in {row.division}; {standing}"
        )


@app.command()
def export(
    out: Annotated[Path, Option(help="The folder for the audio.")],
    track: TrackName = None,
    audio: Annotated[AudioFormat, Option(case_sensitive=False)] = AudioFormat.flac,
    quick: Quick = False,
    work: Work = Path("work"),
    groove: Groove = None,
    params: ParamsFile = None,
    jobs: Jobs = None,
) -> None:
    """Write a track's test audio, without labels, for a tracker in any language."""
    from groovebench.base.workers import Workers
    from groovebench.board.exchange import export_audio
    from groovebench.pipeline.experiment import standard_experiment
    from groovebench.pipeline.prepare import make_patterns

    experiment = standard_experiment(track, work=work, params=params, groove=groove, quick=quick)
    make_patterns(experiment)
    count = export_audio(replace(experiment, workers=Workers(jobs)), out, audio.value)
    print(f"{out}: {count} clips")


@app.command()
def leaderboard(
    results: Results = Path("results"),
    verify: Annotated[
        bool, Option("--verify", help="Rescore all predictions instead, and fail on a mismatch.")
    ] = False,
    upgrade: Annotated[
        bool, Option("--upgrade", help="First add CMLt and the like to your older records.")
    ] = False,
) -> None:
    """Build the board from the published records and your own."""
    from groovebench.base.progress import say
    from groovebench.board.leaderboard import Board
    from groovebench.board.pages import write_board
    from groovebench.board.records import all_results, complete, load_results
    from groovebench.board.verification import verify_board

    if upgrade:
        say(f"{sum(map(complete, load_results(results)))} records were completed.")
    if verify:
        print(verify_board(all_results(results), results))
    else:
        print(write_board(Board.build(all_results(results)), results), end="")


@app.command()
def compare(
    first: str, second: str, track: TrackName = None, results: Results = Path("results")
) -> None:
    """Give the paired difference in F1 between two models, each NAME or NAME@DIVISION."""
    from groovebench.board.records import all_results
    from groovebench.board.standings import difference, reasons_unranked
    from groovebench.pipeline.divisions import DIVISIONS
    from groovebench.tracks.registry import find_track

    track = find_track(track).name
    on_track = [r for r in all_results(results) if r.record.track == track]
    judged = zip(on_track, reasons_unranked(on_track), strict=True)
    # Where a name has several records, the ranked one of the first division comes last and wins.
    divisions, known = list(DIVISIONS), {}
    for result, _ in sorted(
        judged, key=lambda p: (not p[1], -divisions.index(p[0].record.division))
    ):
        known[result.model] = known[f"{result.model}@{result.record.division}"] = result
    for name in (first, second):
        if name not in known:
            raise GroovebenchError(f"'{name}' has no record on {track}. {suggest(name, known)}")
    gap = difference(known[first], known[second])
    ahead = first if gap.low > 0 else second if gap.high < 0 else None
    print(
        f"{first} - {second} on {track}: {gap.mean:+.3f} F1 (95% interval {gap.low:+.3f} to "
        f"{gap.high:+.3f}, p = {gap.p:.2g}): {f'{ahead} is ahead' if ahead else 'a tie'}."
    )
