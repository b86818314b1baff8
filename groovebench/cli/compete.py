"""Commands for entering the leaderboard and reading it."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from groovebench.base.errors import GroovebenchError, suggest
from groovebench.base.paths import bundled
from groovebench.cli.options import (
    AudioFormat,
    Device,
    Groove,
    Jobs,
    ParamsFile,
    Results,
    Scheduler,
)

if TYPE_CHECKING:
    from groovebench.board.records import Result
    from groovebench.pipeline.experiment import Experiment

app = Typer()
TrackName = Annotated[
    str | None, Option("--track", help="A track of the board. Default: the ranking one.")
]
Quick = Annotated[bool, Option("--quick", help="Few clips and little training. Never ranked.")]
Work = Annotated[Path, Option(help="The folder for data sets, checkpoints and predictions.")]


def _experiment(
    track: str | None, params: Path | None, groove: Path | None, work: Path, *, is_quick: bool
) -> "Experiment":
    """The package's own settings and kits, whatever the current folder holds."""
    from groovebench.pipeline.experiment import Experiment, trainer_of
    from groovebench.synthesis.kits import load_kits
    from groovebench.tracks.params import changed, load_params
    from groovebench.tracks.registry import find_track

    trainer, chosen = trainer_of(find_track(track).experiment), load_params(params)
    settings = chosen.section(trainer.experiment)
    if is_quick:
        budget = {"epochs": 3, "steps_per_epoch": min(settings.training.steps_per_epoch, 100)}
        little = {"training": budget, "epochs_for": {}, "learning_rates": []}
        settings = changed(settings, **little, **trainer.quick(settings))
    kits, work = load_kits(bundled("soundfonts.yaml")), work / "quick" if is_quick else work
    return Experiment(trainer, settings, kits, work, groove=groove or chosen.groove)


def _all_results(results: Path) -> list["Result"]:
    from groovebench.board.records import load_results

    return load_results(bundled("results"), results)


def _write_board(results: Path) -> str:
    from groovebench.board.leaderboard import Board
    from groovebench.board.pages import write_board

    failures = results if (results / "failures").is_dir() else bundled("results")
    return write_board(Board.build(_all_results(results)), results, failures / "failures")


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
    from groovebench.base.progress import say
    from groovebench.base.workers import Workers
    from groovebench.board import bench
    from groovebench.dataset.clips import MAX_SCALE

    experiment = _experiment(track, params, groove, work, is_quick=quick)
    if all_scales and not experiment.trainer.has_all_scales:
        raise GroovebenchError(f"{track} has no training clips at all scales. Drop --all-scales.")
    entered = bench.bench(
        replace(experiment, results=results, workers=Workers(jobs, scheduler), device=device),
        model,
        name=name,
        seeds=seeds,
        reach=MAX_SCALE * all_scales,
        outside_data=outside_data,
        unranked="quick run" if quick else None,
    )
    for result in entered:
        record, figures = result.record, result.record.figures
        note = f"; not ranked: {record.entrant.unranked}" if record.entrant.unranked else ""
        print(
            f"{result.model} on {record.track}: F1 {figures.f1:.3f} ({figures.ci_low:.3f} to "
            f"{figures.ci_high:.3f}), worst scale {figures.worst_scale_f1:.3f}, "
            f"CMLt {figures.cmlt:.3f}, in {record.division}{note}"
        )
    _write_board(results)
    say(f"The board: {results / 'leaderboard.html'}")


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
    from groovebench.pipeline.prepare import make_patterns

    experiment = _experiment(track, params, groove, work, is_quick=quick)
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
    if upgrade:
        from groovebench.base.progress import say
        from groovebench.board.records import complete, load_results

        say(f"{sum(map(complete, load_results(results)))} records were completed.")
    if not verify:
        print(_write_board(results), end="")
        return
    from groovebench.board.verification import verify_board

    print(verify_board(_all_results(results), results))


@app.command()
def compare(
    first: str, second: str, track: TrackName = None, results: Results = Path("results")
) -> None:
    """Give the paired difference in F1 between two models, each NAME or NAME@DIVISION."""
    from groovebench.board.standings import difference, reasons_unranked
    from groovebench.pipeline.divisions import DIVISIONS
    from groovebench.tracks.registry import find_track

    track = find_track(track).name
    on_track = [r for r in _all_results(results) if r.record.track == track]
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
