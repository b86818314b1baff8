"""What each freedom of the decoder, and each source of songs, is worth to a tracker.

From the top of the checkout:

    python -m benchmarks.tracker_study decoder
    python -m benchmarks.tracker_study training [VARIANT[:SEED]]...

Both score GTZAN's validation clips and held-out rendered songs, never the test clips, and write to
`results/tracker/`. The first uses the packaged network. The second trains briefly on a part of the
`candidate` experiment's songs, so run its stages first (see docs/tracks.md).
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from benchmarks.listener import Listener
from groovebench.base.tables import write_csv
from groovebench.dataset.store import Dataset
from groovebench.decoding.follower import stored_settings
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.tuning import tune_decoder
from groovebench.models.checkpoint import load_checkpoint
from groovebench.tracking.loading import PACKAGED_DECODER, PACKAGED_MODEL
from groovebench.tracks.candidate import TRACK
from groovebench.tracks.params import load_params
from groovebench.training.loop import CHECKPOINT, Job, train

WORK, RESULTS = Path("work/candidate"), Path("results/tracker")
SPACES = [BarSpace(metre) for metre in TRACK.metres]
STEPS = 1000
NEVER = 1e6
OTHER_COSTS = {
    "sigma": (0.01, 0.02, 0.05, 0.1),
    "tempo_penalty": (100, 300),
    "rubato_penalty": (10, 40),
    "rubato_cost": (0.5, 1, 3),
    "metre_cost": (5, 8, 20),
    "rare_cost": (0.05, 0.3),
}


def _is_free(clips: pd.DataFrame) -> pd.Series:
    return clips["beats"].map(lambda times: np.log(np.diff(times)).std() > 0.04)


def _is_odd(clips: pd.DataFrame) -> pd.Series:
    bars = clips["beat_numbers"].map(lambda numbers: set(np.diff(np.flatnonzero(numbers == 1))))
    return bars.map(lambda lengths: lengths not in ({3}, {4}))


# Each variant's songs, and what else it changes.
VARIANTS = {
    "all": (None, {}),
    "no_rwc": (lambda clips: clips["style"].str.startswith("RWC"), {}),
    "no_mma": (lambda clips: clips["style"].str.startswith("MMA"), {}),
    "no_free_timing": (_is_free, {}),
    "no_other_metres": (_is_odd, {}),
    "no_new_sounds": (lambda clips: clips["kit"].str.contains(r"\+|musescore"), {}),
    "a_tenth_of_the_songs": (lambda clips: np.arange(len(clips)) % 10 > 0, {}),
    "wider": (None, {"network": "inv_plus_wide"}),
}


def decoder() -> None:
    """Add the freedoms one by one, then change each cost alone."""
    network, info = load_checkpoint(PACKAGED_MODEL)
    listener, usual = Listener(network), SPACES[1:3]
    one_metre = replace(PACKAGED_DECODER, metre_cost=NEVER)
    steps = {
        "paper": (stored_settings(info.decoder), usual),
        "tempo_at_each_beat": (replace(one_metre, rubato_cost=NEVER), usual),
        "free_player": (one_metre, usual),
        "metres_2_to_7": (one_metre, SPACES),
        "changes_of_metre": (PACKAGED_DECODER, SPACES),
    }
    rows = [listener.scores([settings], spaces) for settings, spaces in steps.values()]
    write_csv(
        RESULTS / "decoders.csv", pd.concat(rows).set_axis(steps).reset_index(names="decoder")
    )
    others = [
        replace(PACKAGED_DECODER, **{name: value})
        for name, values in OTHER_COSTS.items()
        for value in values
    ]
    write_csv(RESULTS / "costs.csv", pd.DataFrame(others).join(listener.scores(others, SPACES)))


def training(variant: str, seed: int) -> None:
    settings = load_params(Path("params.yaml")).section(TRACK.experiment)
    data, validation = Dataset(WORK / "data/train"), Dataset(WORK / "data/validation")
    left_out, changes = VARIANTS[variant]
    if left_out:
        data.manifest = data.manifest[~left_out(data.manifest)]
    budget = settings.training.model_copy(update={"epochs": 5, "steps_per_epoch": STEPS // 5})
    job = Job(changes.get("network", TRACK.networks["inv_plus"]), budget, seed)
    folder = Path("work/study") / f"{variant}-{seed}"
    train(job, data, validation, folder, torch.device("cpu"))
    network, costs = load_checkpoint(folder / CHECKPOINT)[0], stored_settings(settings.decoder())
    tuned = tune_decoder(network, validation, settings.decoding, SPACES, TRACK.trim_s, costs)
    scores = Listener(network).scores([tuned], SPACES)
    facts = {"variant": variant, "seed": seed, "clips": (data.manifest["split"] == "train").sum()}
    write_csv(folder / "scores.csv", pd.DataFrame([facts]).join(scores))
    finished = sorted(folder.parent.glob("*/scores.csv"))
    write_csv(RESULTS / "variants.csv", pd.concat(map(pd.read_csv, finished)))


def main(study: str = "", *names: str) -> None:
    torch.set_num_threads(1)
    if study == "decoder":
        return decoder()
    if study != "training" or any(name.partition(":")[0] not in VARIANTS for name in names):
        sys.exit(f"{__doc__}\nVariants: {', '.join(VARIANTS)}")
    for name in names or [f"{variant}:{seed}" for variant in VARIANTS for seed in (0, 1)]:
        variant, _, seed = name.partition(":")
        training(variant, int(seed or 0))
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
