"""The steps that need no network: rendering a part, and running a finished tracker on it."""

import pandas as pd

from groovebench.base.progress import say
from groovebench.base.tables import read_parquet, write_parquet
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.evaluation.parts import FORMAT_VERSION
from groovebench.evaluation.trackers import predict_with_tracker
from groovebench.experiments.entries import Entry
from groovebench.experiments.experiment import Experiment
from groovebench.experiments.plans import clips_of


def render_part(experiment: Experiment, part: str) -> None:
    # Songs are slow to render, so smaller shards keep the workers busy and lose less to a crash.
    minutes = 30 if experiment.is_music else Layout.shard_minutes
    layout = Layout(experiment.bands, shard_minutes=minutes)
    size = render(clips_of(experiment, part), experiment.data(part), layout, experiment.workers)
    say(f"{experiment.data(part)}: {size}")


def run_tracker(experiment: Experiment, entry: Entry) -> None:
    """A finished tracker needs no stored features: its audio is rendered as it goes."""
    say(f"Running {entry.name}")
    folder = experiment.scores(entry.name)
    for part in ["validation"] * experiment.is_music + experiment.test_parts:
        clips = clips_of(experiment, part)
        table = predict_with_tracker(entry.spec, clips, folder / part, experiment.workers)
        write_parquet(folder / f"{part}.parquet", table, FORMAT_VERSION)


def stored_predictions(
    experiment: Experiment, entry: str, seed: int | None, part: str
) -> pd.DataFrame | None:
    """Return what was predicted for a part, by clip, or None if it was not evaluated."""
    path = experiment.scores(entry, seed) / f"{part}.parquet"
    return read_parquet(path, FORMAT_VERSION)[0].set_index("clip") if path.exists() else None
