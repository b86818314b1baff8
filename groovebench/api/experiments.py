"""Whole experiments in one process, without DVC: `music`, and the steps of `demo`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from groovebench.api.check import resolve
from groovebench.code.loading import UserSpec
from groovebench.errors import GroovebenchError
from groovebench.experiment.afresh import require_replaceable_weights, run_afresh
from groovebench.experiment.evaluate import evaluate_entries
from groovebench.experiment.experiment import Experiment
from groovebench.experiment.render import make_patterns, render_split
from groovebench.experiment.train import announce_device, train_entries
from groovebench.io.overwriting import Outputs
from groovebench.report.experiment_figures import Figures, figure_names, make_figures
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from groovebench.tracks import gtzan
from groovebench.tracks.params import changed, load_changes


def run_experiment(experiment: Experiment, out: Path, *, force: bool) -> Figures:
    """Run every step, and write the tables and plots into `out`."""
    experiment.require_known_names()
    built_in = [entry for entry in experiment.entries if not isinstance(entry.spec, UserSpec)]
    users = [entry for entry in experiment.entries if entry not in built_in]
    outputs = Outputs(force=force)
    outputs.require_replaceable(out / name for name in figure_names(experiment.trainer))
    for entry in users:
        require_replaceable_weights(experiment, entry, force=force)
    with experiment.held():
        announce_device(experiment)
        make_patterns(experiment)
        for split in experiment.splits:
            render_split(experiment, split)
        train_entries(experiment, built_in)
        evaluate_entries(experiment, built_in)
        for entry in users:
            with run_afresh(experiment, entry, resume=False):
                pass  # its predictions are read with the others'
        figures = make_figures(experiment)
        outputs.write({out / name: content for name, content in figures.files.items()})
    return figures


def music(
    out: Path,
    sources: Mapping[str, Sequence[str]],
    models: Sequence[str],
    *,
    params: Path | None,
    soundfonts: Path | None,
    workers: Workers,
    device: str,
    force: bool,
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
    chosen = load_changes(params, gtzan.TRACK.experiment)
    settings = changed(
        chosen.section(gtzan.TRACK.experiment),
        patterns={split: named for split, named in sources.items() if named},
        models=models or ["inv", "noinv"],
        once=[],
        trackers=[],
    )
    kits = load_kits(soundfonts)
    experiment = Experiment(
        gtzan.TRACK, settings, kits, out / "work", out, workers, device, chosen.groove
    )
    return run_experiment(experiment, out, force=force).summary
