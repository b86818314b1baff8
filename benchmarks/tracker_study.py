"""What each feature of the decoder, and each source of songs, is worth to the packaged tracker.

From the top of the checkout:

    python -m benchmarks.tracker_study decoder
    python -m benchmarks.tracker_study training [VARIANT[:SEED]]...

Both score GTZAN's validation clips and held-out rendered songs, never the test clips, and write to
`results/tracker/`. The first uses the packaged weights. The second trains briefly on some of
their training songs, so run `dvc repro pipelines/tracker/dvc.yaml` first.
"""

import sys
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from benchmarks.listener import Listener
from groovebench.dataset.reader import Dataset
from groovebench.decoding.decoder import DecoderSettings
from groovebench.digests import fraction_for
from groovebench.experiment.keys import training_key
from groovebench.io.tables import write_csv
from groovebench.networks.catalogue import config_of
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.contract import build_network
from groovebench.report.style import encode, figure, log_ticks
from groovebench.tracking.loading import PACKAGED_MODEL, load_packaged
from groovebench.training.loop import train
from pipelines.tracker.experiment import TRACK, load_settings
from pipelines.tracker.package import job_for, joined
from pipelines.tracker.songs.loops import LOOP, RIFF

WORK = Path("work/packaged")
RESULTS = Path("results/tracker")
SPACES = DecoderSettings().spaces(TRACK.metres)
STEPS = 200
SIGMA, TEMPO_PENALTY = 0.01, 200  # of the brief trainings
NEVER = 1e6
OTHER_COSTS = {
    "rubato_penalty": (10,),
    "rubato_cost": (1,),
    "metre_cost": (8, 20),
    "rare_cost": (0.05,),
    "bar_weight": (6, 20),
    "heard_share": (0.3, 0.7),
}


@dataclass(frozen=True)
class Variant:
    """`left_out` marks clips not to train on. `steps` and `width` multiply the usual values."""

    left_out: Callable[[pd.DataFrame], pd.Series] | None = None
    steps: float = 1
    width: float = 1


def _is_free(clips: pd.DataFrame) -> pd.Series:
    return clips["beats"].map(lambda times: np.log(np.diff(times)).std() > 0.04)


def _is_odd(clips: pd.DataFrame) -> pd.Series:
    bars = clips["beat_numbers"].map(lambda numbers: set(np.diff(np.flatnonzero(numbers == 1))))
    return bars.map(lambda lengths: lengths not in ({3}, {4}))


def _but_one_song_in(count: int) -> Variant:
    """Train on one song in `count`.

    The suffix makes this choice independent of that of the held-out songs, which hashes the name.
    """
    return Variant(lambda clips: (clips["performance"] + " study").map(fraction_for) > 1 / count)


VARIANTS = {
    "all": Variant(),
    "no_rwc": Variant(lambda clips: clips["style"].str.startswith("RWC")),
    "no_scores": Variant(lambda clips: clips["style"] == "music21"),
    "no_rwc_or_scores": Variant(lambda clips: clips["style"].str.startswith(("RWC", "music21"))),
    "no_mma": Variant(lambda clips: clips["style"].str.startswith("MMA")),
    "no_free_timing": Variant(_is_free),
    "no_other_metres": Variant(_is_odd),
    "no_loops": Variant(lambda clips: clips["clip"].str.endswith((LOOP, RIFF))),
    "no_new_kits": Variant(
        lambda clips: clips["kit"].str.contains(r"\+(?!voice|mp3|stems|rap)|musescore")
    ),
    "no_voice_or_mp3": Variant(lambda clips: clips["kit"].str.contains(r"\+(?:voice|mp3)")),
    "no_stems": Variant(lambda clips: clips["kit"].str.contains("+stems", regex=False)),
    "songs_x0.0625": _but_one_song_in(16),
    "songs_x0.25": _but_one_song_in(4),
    "steps_x0.5": Variant(steps=0.5),
    "steps_x4": Variant(steps=4),
    "width_x0.5": Variant(width=0.5),
    "width_x2": Variant(width=2),
}


def decoder() -> None:
    """Add the decoder's features one by one, then change each cost alone."""
    network = load_checkpoint(PACKAGED_MODEL)[0]
    packaged = load_packaged("cpu").decoder
    config = config_of("inv_plus_bars") | {"members": len(network.bars)}
    smaller = build_network("inv_plus_bars", config)
    smaller.load_state_dict(network.state_dict(), strict=False)
    without_notes = Listener(smaller.eval())
    listener = Listener(network)
    unheard = replace(packaged, heard_share=0)
    plain = replace(unheard, fast_cost=0)
    one_metre = replace(plain, metre_cost=NEVER)
    usual = SPACES[1:3]  # three or four beats in a bar
    steps = {
        "paper": (DecoderSettings(packaged.sigma, packaged.tempo_penalty), usual, False),
        "tempo_at_each_beat": (replace(one_metre, rubato_cost=NEVER), usual, False),
        "free_player": (one_metre, usual, False),
        "metres_2_to_7": (one_metre, SPACES, False),
        "changes_of_metre": (plain, SPACES, False),
        "fast_beats_cost": (unheard, SPACES, False),
        "bar_networks": (replace(unheard, bar_weight=0), SPACES, True),
        "bars_choose_the_beats": (unheard, SPACES, True),
    }
    rows = {
        name: without_notes.scores([settings], spaces, with_bars, delayed=False)
        for name, (settings, spaces, with_bars) in steps.items()
    }
    rows["note_network"] = listener.scores([packaged], SPACES, delayed=False)
    rows["soft_attacks"] = listener.scores([packaged], SPACES)
    table = pd.concat(rows.values()).set_axis(rows)
    write_csv(RESULTS / "decoders.csv", table.reset_index(names="decoder"))
    others = [
        replace(packaged, **{name: value})
        for name, values in OTHER_COSTS.items()
        for value in values
    ]
    write_csv(RESULTS / "costs.csv", pd.DataFrame(others).join(listener.scores(others, SPACES)))


@cache
def _opened(split: str) -> Dataset:
    """Opened once, so that all variants share one check that each shard is intact."""
    return Dataset(WORK / "data" / split)


def training(name: str, seed: int) -> None:
    """Train a beat network and one bar network, and score them together."""
    settings = load_settings()
    variant = VARIANTS[name]
    data = copy(_opened("train"))
    validation = _opened("validation")
    if variant.left_out:
        data.manifest = data.manifest[~variant.left_out(data.manifest)]
    folder = Path("work/study") / f"{name}-{seed}"
    steps = round(STEPS * variant.steps / 5)
    stages = {"inv_plus_beats": settings.training, "bar_network": settings.bar_training}
    for network, budget in stages.items():
        config = {
            key: round(size * variant.width) if key in ("width", "narrow", "chords") else size
            for key, size in config_of(network).items()
        }
        brief = budget.model_copy(update={"epochs": 5, "steps_per_epoch": steps})
        job = replace(
            job_for(network, brief, seed, settings.editions["non_commercial"]), config=config
        )
        train(job, data, validation, folder / network, torch.device("cpu"), training_key(job))
    listener = Listener(joined([folder / network for network in stages])[0])
    facts = {"variant": name, "seed": seed, "clips": (data.manifest["split"] == "train").sum()}
    costs = replace(settings.decoder(), heard_share=0)  # that is the note network's
    scores = listener.scores([replace(costs, sigma=SIGMA, tempo_penalty=TEMPO_PENALTY)], SPACES)
    write_csv(folder / "scores.csv", pd.DataFrame([facts]).join(scores))
    finished = sorted(folder.parent.glob("*/scores.csv"))
    table = pd.concat(map(pd.read_csv, finished), ignore_index=True)
    write_csv(RESULTS / "variants.csv", table)
    plot_scaling(table)


def plot_scaling(table: pd.DataFrame) -> None:
    """Each seed is a dot, and the line joins their means."""
    with figure(9, 2.9) as drawing:
        panels = drawing.subplots(1, 3, sharey=True)
        for axes, what in zip(panels, ("songs", "steps", "width"), strict=True):
            rows = table[table["variant"].str.match(f"all$|{what}_x")]
            factor = rows["variant"].str.removeprefix(f"{what}_x").replace("all", "1").astype(float)
            for column, label in (("gtzan", "downbeats"), ("gtzan_beats", "all beats")):
                (line,) = axes.plot(rows[column].groupby(factor).mean(), label=label)
                axes.plot(factor, rows[column], ".", color=line.get_color())
            axes.set(xscale="log", xlabel=f"{what.capitalize()}, as a multiple")
            log_ticks(axes.xaxis, sorted(set(factor)))
        panels[0].set(ylabel="F1 on GTZAN validation")
        panels[-1].legend(frameon=False, loc="center")
        (RESULTS / "scaling.png").write_bytes(encode(drawing))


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
