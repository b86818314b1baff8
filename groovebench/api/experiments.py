"""Whole experiments in one process, without DVC: `music`, and the steps of `demo`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from groovebench.api.check import resolve
from groovebench.code.loading import UserSpec
from groovebench.errors import GroovebenchError
from groovebench.experiment.afresh import run_afresh
from groovebench.experiment.evaluate import evaluate_entries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.train import announce_device, train_entries
from groovebench.io.locks import claim
from groovebench.report.experiment_figures import write_figures
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from groovebench.tracks import gtzan
from groovebench.tracks.params import changed, load_params


def run_experiment(experiment: Experiment, out: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every step. Return the summary and the test clips' scores."""
    announce_device(experiment)
    make_patterns(experiment)
    for split in experiment.splits:
        render_split(experiment, split)
    built_in = [entry for entry in experiment.entries if not isinstance(entry.spec, UserSpec)]
    train_entries(experiment, built_in)
    evaluate_entries(experiment, built_in)
    for entry in experiment.entries:
        if entry not in built_in:
            with run_afresh(experiment, entry, resume=False):
                pass  # its predictions are read with the others'
    return write_figures(experiment, out)


def music(
    out: Path,
    sources: Mapping[str, Sequence[str]],
    models: Sequence[str],
    *,
    params: Path | None,
    soundfonts: Path | None,
    workers: Workers,
    device: str,
) -> pd.DataFrame:
    """Train, validate and test on the `sources` of each split, and return the summary."""
    for name in models:
        if resolve(name).is_tracker:
            raise GroovebenchError(
                f"{name} is a finished tracker, and `music` trains networks. Score it with "
                "`groovebench bench --track gtzan`."
            )
    # Recordings to train on validate too, with a ninth of them, unless others are named.
    recordings = [source for source in sources["train"] if source != gtzan.SONGS]
    sources = {**sources, "validation": sources["validation"] or recordings}
    chosen = load_params(params)
    settings = changed(
        chosen.section(gtzan.TRACK.experiment),
        patterns={split: named for split, named in sources.items() if named},
        models=models or ["inv", "noinv"],
        once=[],
        trackers=[],
    )
    with claim(out, ["summary.csv", "by_seed.csv", "metrics.json", "work"]):
        kits = load_kits(soundfonts)
        experiment = Experiment(
            gtzan.TRACK, settings, kits, out / "work", out, workers, device, chosen.groove
        )
        return run_experiment(experiment, out)[0]
