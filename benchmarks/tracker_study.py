"""What each source of songs and each freedom of the decoder is worth to the `candidate` tracker.

After that experiment's stages (see docs/tracks.md), from the top of the checkout:

    python -m benchmarks.tracker_study decoder
    python -m benchmarks.tracker_study training [VARIANT[:SEED]]...

Both score GTZAN's validation clips and held-out rendered songs, never the test clips, and write to
`results/candidate/`. A variant trains briefly on a part of the songs.
"""

import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from groovebench.base.tables import write_csv
from groovebench.dataset.song_clips import HELD_OUT
from groovebench.dataset.store import Dataset
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.follower import evidence_for, stored_settings
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import f1
from groovebench.evaluation.tuning import tune_decoder
from groovebench.models.checkpoint import load_checkpoint
from groovebench.models.inference import clip_logits
from groovebench.tracks.candidate import TRACK
from groovebench.tracks.params import load_params
from groovebench.training.loop import CHECKPOINT, Job, train

WORK, RESULTS = Path("work/candidate"), Path("results/candidate")
SETTINGS = load_params(Path("params.yaml")).section(TRACK.experiment)
SPACES = [BarSpace(metre) for metre in TRACK.metres]
STEPS = 1000
NEVER = 1e6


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


class Listener:
    """A network's logits for the recordings and the held-out songs."""

    def __init__(self, checkpoint: Path) -> None:
        self.network = load_checkpoint(checkpoint)[0]
        self.recordings, songs = Dataset(WORK / "data/validation"), Dataset(WORK / "data/train")
        songs.manifest = songs.manifest[songs.manifest["split"] == HELD_OUT]
        self.clips = pd.concat([self.recordings.manifest, songs.manifest], ignore_index=True)
        features = [
            d.features(r) for d in (self.recordings, songs) for r in d.manifest.itertuples()
        ]
        self.logits = dict(clip_logits(self.network, features))

    def tuned(self, base: DecoderSettings, spaces: list[BarSpace]) -> DecoderSettings:
        grid = SETTINGS.decoding
        return tune_decoder(self.network, self.recordings, grid, spaces, TRACK.trim_s, base)

    def scores(
        self, candidates: list[DecoderSettings], spaces: list[BarSpace] = SPACES
    ) -> pd.DataFrame:
        """A row for each of one decoder's settings."""
        clips, found = self.clips, []
        is_song = clips["split"] == HELD_OUT
        for index, clip in enumerate(clips.itertuples()):
            evidence = evidence_for(self.logits[index], spaces, candidates[0])
            trim = 0 if is_song[index] else TRACK.trim_s
            beats = [evidence.decode(settings) for settings in candidates]
            found.append(
                [
                    (f1(clip.downbeats, b.downbeats, trim), f1(clip.beats, b.times, trim))
                    for b in beats
                ]
            )
        downbeat, beat = np.transpose(found, (2, 0, 1))
        columns = {
            "gtzan": downbeat[~is_song],
            "gtzan_beats": beat[~is_song],
            "gtzan_classical": downbeat[clips["style"] == "classical"],
            "gtzan_jazz": downbeat[clips["style"] == "jazz"],
            "songs": downbeat[is_song],
            "odd_songs": downbeat[is_song & _is_odd(clips)],
            "free_songs_beats": beat[is_song & _is_free(clips)],
        }
        return pd.DataFrame({name: values.mean(axis=0) for name, values in columns.items()})


def decoder() -> None:
    """Add the freedoms one by one, then try other costs than those of `params.yaml`."""
    listener = Listener(WORK / "models/inv_plus-0" / CHECKPOINT)
    chosen, usual = listener.tuned(stored_settings(SETTINGS.decoder()), SPACES), SPACES[1:3]
    one_metre = replace(chosen, metre_cost=NEVER)
    steps = {
        "paper": (listener.tuned(DecoderSettings(), usual), usual),
        "tempo_at_each_beat": (replace(one_metre, rubato_cost=NEVER), usual),
        "free_player": (one_metre, usual),
        "metres_2_to_7": (one_metre, SPACES),
        "changes_of_metre": (chosen, SPACES),
    }
    rows = [
        listener.scores([s], spaces).assign(decoder=name) for name, (s, spaces) in steps.items()
    ]
    write_csv(RESULTS / "decoders.csv", pd.concat(rows).set_index("decoder").reset_index())
    others = [
        *({"metre_cost": m, "rare_cost": r} for m, r in product((3, 5, 8, 12), (0.05, 0.15, 0.3))),
        *({"rubato_penalty": p, "rubato_cost": c} for p, c in product((10, 20, 40), (0.1, 1, 2))),
    ]
    candidates = [replace(chosen, **costs) for costs in others]
    write_csv(RESULTS / "costs.csv", pd.DataFrame(candidates).join(listener.scores(candidates)))


def training(variant: str, seed: int) -> None:
    (left_out, changes), data = VARIANTS[variant], Dataset(WORK / "data/train")
    if left_out:
        data.manifest = data.manifest[~left_out(data.manifest)]
    budget = SETTINGS.training.model_copy(update={"epochs": 5, "steps_per_epoch": STEPS // 5})
    job = Job(changes.get("network", TRACK.networks["inv_plus"]), budget, seed)
    folder = Path("work/study") / f"{variant}-{seed}"
    train(job, data, Dataset(WORK / "data/validation"), folder, torch.device("cpu"))
    listener = Listener(folder / CHECKPOINT)
    scores = listener.scores([listener.tuned(stored_settings(SETTINGS.decoder()), SPACES)])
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
