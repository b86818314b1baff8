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
    from groovebench.evaluation.records import Result
    from groovebench.experiments.experiment import Experiment

app = Typer()
TrackName = Annotated[str, Option("--track", help="unseen (with drift), paper or gtzan.")]
Quick = Annotated[bool, Option("--quick", help="Few clips and little training. Never ranked.")]
Work = Annotated[Path, Option(help="The folder for data sets, checkpoints and predictions.")]


def _experiment(
    track: str, params: Path | None, groove: Path | None, work: Path, *, is_quick: bool
) -> "Experiment":
    """The package's own settings and kits, whatever the current folder holds."""
    from groovebench.evaluation.tracks import find_track
    from groovebench.experiments.experiment import Experiment
    from groovebench.experiments.settings import load_params, quick
    from groovebench.synthesis.kits import load_kits

    settings = quick(load_params(params)) if is_quick else load_params(params)
    settings = settings.model_copy(update={"groove": groove or settings.groove})
    kits, work = load_kits(bundled("soundfonts.yaml")), work / "quick" if is_quick else work
    return Experiment(find_track(track).experiment, settings, kits, work, Path("results"))


def _all_results(results: Path) -> list["Result"]:
    from groovebench.evaluation.records import load_results

    return load_results(bundled("results"), results)


def _write_board(results: Path) -> str:
    from groovebench.report.board import Board
    from groovebench.report.pages import write_board

    failures = results if (results / "failures").is_dir() else bundled("results")
    return write_board(Board.build(_all_results(results)), results, failures / "failures")


@app.command()
def check(model: Annotated[str, Argument(help="FILE.py:NAME, or a registered name.")]) -> None:
    """Find faults in a network or tracker in seconds."""
    from groovebench.experiments import bench

    print(bench.check(bench.resolve(model, "unseen")))


@app.command()
def bench(
    model: Annotated[
        str, Argument(help="FILE.py:NAME, a registered name, or a folder of predictions.")
    ],
    track: TrackName = "unseen",
    name: Annotated[str | None, Option(help="The name on the board.")] = None,
    quick: Quick = False,
    seeds: Annotated[int, Option(min=1, help="How many seeds to train.")] = 1,
    all_scales: Annotated[
        bool, Option("--all-scales", help="On unseen, train at all 27 scales; the board says so.")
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
    from groovebench.dataset.clips import MAX_SCALE
    from groovebench.experiments import bench

    experiment = _experiment(track, params, groove, work, is_quick=quick)
    if all_scales and experiment.name != "unseen":
        raise GroovebenchError("Only unseen has training clips at all scales. Drop --all-scales.")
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
            f"{figures.ci_high:.3f}), worst scale {figures.worst_scale_f1:.3f}{note}"
        )
    _write_board(results)
    say(f"The board: {results / 'leaderboard.html'}")


@app.command()
def export(
    out: Annotated[Path, Option(help="The folder for the audio.")],
    track: TrackName = "unseen",
    audio: Annotated[AudioFormat, Option(case_sensitive=False)] = AudioFormat.flac,
    quick: Quick = False,
    work: Work = Path("work"),
    groove: Groove = None,
    params: ParamsFile = None,
    jobs: Jobs = None,
) -> None:
    """Write a track's test audio, without labels, for a tracker in any language."""
    from groovebench.base.workers import Workers
    from groovebench.experiments.exchange import export_audio
    from groovebench.experiments.plans import make_patterns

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
) -> None:
    """Build the board from the published records and your own."""
    if not verify:
        print(_write_board(results), end="")
        return
    from groovebench.report.verification import verify_board

    print(verify_board(_all_results(results), results))


@app.command()
def compare(
    first: str, second: str, track: TrackName = "unseen", results: Results = Path("results")
) -> None:
    """Give the paired difference in F1 between two models, with its interval."""
    from groovebench.evaluation.standings import difference, reasons_unranked
    from groovebench.evaluation.tracks import find_track

    on_track = [r for r in _all_results(results) if r.record.track == find_track(track).name]
    judged = zip(on_track, reasons_unranked(on_track), strict=True)
    # Where a name has several records, the ranked one comes last and wins.
    known = {result.model: result for result, reason in sorted(judged, key=lambda p: not p[1])}
    for name in (first, second):
        if name not in known:
            raise GroovebenchError(f"'{name}' has no record on {track}. {suggest(name, known)}")
    gap = difference(known[first], known[second])
    ahead = first if gap.low > 0 else second if gap.high < 0 else None
    print(
        f"{first} - {second} on {track}: {gap.mean:+.3f} F1 (95% interval {gap.low:+.3f} to "
        f"{gap.high:+.3f}, p = {gap.p:.2g}): {f'{ahead} is ahead' if ahead else 'a tie'}."
    )
