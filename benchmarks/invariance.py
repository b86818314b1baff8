"""The study that chose `inv_dense`: python -m benchmarks.invariance [NETWORK]...

Networks train on the first fold of `octaves`. They are scored on the validation kits, with grooves
that no fold trains or tests on. A run replaces its network's rows in `results/invariance.csv`.

The 79 grooves are those that the track leaves out for their length or tempo, and the short ones are
looped. Their scores compare networks, but are lower than the track's.
"""

import argparse
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import nn

from groovebench.corpora.groove_screening import FEWEST_BARS, last_bar, rejection_reason
from groovebench.dataset.clips import Clip, ClipInfo, DrumClip, parse_scales
from groovebench.dataset.folds import groove_groups
from groovebench.dataset.reader import Dataset
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.decoding.decoder import DecoderSettings
from groovebench.digests import digest, generator_for
from groovebench.evaluation.metrics import f1
from groovebench.experiment.experiment import Experiment, standard_experiment
from groovebench.experiment.keys import training_key
from groovebench.experiment.render import make_patterns
from groovebench.io.tables import write_csv
from groovebench.layers.oversampling import set_oversampling
from groovebench.music import Beats, Pattern
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import clip_logits
from groovebench.synthesis.effects import produce
from groovebench.synthesis.kits import Kit
from groovebench.system.workers import Workers
from groovebench.tracks.octaves import at_absolute_tempi
from groovebench.tracks.unseen import sample_excerpts
from groovebench.training.loop import CHECKPOINT, Job, train
from groovebench.units import Array

RESULTS = Path(__file__).parent.parent / "results" / "invariance.csv"
# Each network, and the `oversampling` of its layers at which it is scored.
NETWORKS = {
    "inv_onsets": ("inv_onsets", [1, 3, 5]),
    "no_mean": ("benchmarks.ablations:NoMean", [1, 3, 5]),
    "no_tolerance": ("benchmarks.ablations:NoTolerance", [3, 5]),
    "no_widening": ("benchmarks.ablations:NoWidening", [3]),
    "deeper": ("benchmarks.ablations:Deeper", [3]),
    "resampled": ("benchmarks.ablations:Resampled", [1, 3]),
}
DECODERS = [
    DecoderSettings(sigma, penalty, lengths_per_octave=lengths)
    for lengths, penalties in {40: (100, 300, 1000), 160: (300, 1000, 3000)}.items()
    for sigma in (0.03, 0.3, 3, 30)
    for penalty in penalties
]
_SETTINGS = ["lengths_per_octave", "sigma", "tempo_penalty"]
_COLUMNS = ["network", "oversampling", *_SETTINGS, "sound", "bpm", "f1"]
_LOOP_BARS = 12


@dataclass(frozen=True)
class InRoom:
    """A clip with reverb, noise and a studio's other effects, which are the same at all tempi."""

    dry: DrumClip

    def info(self) -> ClipInfo:
        info = self.dry.info()
        return replace(info, content=digest(info.content, "room"))

    def audio(self) -> Array:
        return produce(self.dry.audio(), generator_for(0, self.dry.pattern.name))


def looped(performance: Pattern) -> Pattern | None:
    """Repeat a short performance's whole bars, if its first note is on the bar line."""
    bar_s = 240 / performance.bpm
    bars = int(last_bar(performance) + 0.3)
    once = performance.notes[performance.notes["start"] < (bars - 1 / 32) * bar_s]
    if not bars or once["start"].min() > bar_s / 32:
        return None
    turns = math.ceil(_LOOP_BARS / bars)
    notes = np.tile(once, turns)
    notes["start"] += np.repeat(np.arange(turns), len(once)) * bars * bar_s
    beats = Beats.steady(performance.bpm, bars * turns)
    return replace(performance, notes=notes, beats=beats, duration_s=bars * turns * bar_s)


def spare_grooves(performances: Sequence[Pattern], tested: set[str]) -> list[Pattern]:
    """Grooves that the track leaves out only for length or tempo, except takes of a tested one."""
    others = (item for item in performances if item.name not in tested)
    longer = (looped(item) if last_bar(item) < FEWEST_BARS else item for item in others)
    spare = [item for item in longer if item and not rejection_reason(replace(item, split="train"))]
    groups = groove_groups([*(item for item in performances if item.name in tested), *spare])
    return [
        item
        for item, group in zip(spare, groups[len(tested) :], strict=True)
        if group not in tested
    ]


def rotating_clips(
    excerpts: Sequence[Pattern], kits: Sequence[Kit], scales: list[int], split: str
) -> list[DrumClip]:
    """Every excerpt at every scale, moving on one kit with each excerpt and each scale."""
    clips = [
        DrumClip(excerpt, kits[(index + scale) % len(kits)], scale, split)
        for index, excerpt in enumerate(excerpts)
        for scale in scales
    ]
    return sorted(clips, key=lambda clip: clip.kit.name)


def study_clips(experiment: Experiment) -> dict[str, Sequence[Clip]]:
    material = experiment.material
    tested = {excerpt.performance for excerpt in material.patterns("test")}
    grooves = spare_grooves(material.performances(), tested)
    excerpts = sample_excerpts(grooves, "validation", len(grooves), seed=0)
    kits = material.kits("validation")
    scales = parse_scales("7")
    dry = at_absolute_tempi(rotating_clips(excerpts, kits, scales, "validation"))
    trained_on = set(experiment.source("train", 0)[1] or ())
    infos = ((clip, clip.info()) for clip in experiment.clips("train"))
    training = [clip for clip, info in infos if info.scale == 0 and info.performance in trained_on]
    return {"train": training, "dry": dry, "room": [InRoom(clip) for clip in dry]}


def scored(network: nn.Module, data: Dataset, decoders: Sequence[DecoderSettings]) -> pd.DataFrame:
    """A row for each clip and decoder, with the decoder's settings."""
    clips = list(data.manifest.itertuples())
    rows = []
    for index, logits in clip_logits(network, [data.features(clip) for clip in clips]):
        clip = clips[index]
        for _, alike in groupby(decoders, lambda decoder: decoder.lengths_per_octave):
            alike = list(alike)
            evidence = alike[0].evidence(logits, alike[0].spaces([4]))
            for decoder in alike:
                score = f1(clip.downbeats, evidence.decode(decoder).downbeats)
                facts = {"bpm": round(clip.bpm), "f1": score}
                rows.append(asdict(decoder) | facts)
    return pd.DataFrame(rows)


def measure(network: nn.Module, data: dict[str, Dataset]) -> pd.DataFrame:
    """Means by bar lengths, sound and tempo. The other settings are the best on the dry clips."""
    tried = scored(network, data["dry"], DECODERS)
    means = tried.groupby(_SETTINGS, as_index=False)["f1"].mean()
    best = means.loc[means.groupby("lengths_per_octave")["f1"].idxmax(), _SETTINGS]
    room = scored(network, data["room"], [DecoderSettings(**d) for d in best.to_dict("records")])
    both = pd.concat([tried.merge(best).assign(sound="dry"), room.assign(sound="room")])
    return both.groupby([*_SETTINGS, "sound", "bpm"], as_index=False)["f1"].mean()


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.invariance", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--work", type=Path, default=Path("work/invariance"))
    options = parser.parse_args()
    if unknown := set(options.names) - set(NETWORKS):
        parser.error(f"There is no network {unknown.pop()}. Choose from: {', '.join(NETWORKS)}.")
    experiment = standard_experiment("octaves", work=options.work)
    make_patterns(experiment)
    data = {}
    for split, clips in study_clips(experiment).items():
        render(clips, options.work / split, Layout(), Workers(1))
        data[split] = Dataset(options.work / split)
    for name in options.names or NETWORKS:
        spec, oversamplings = NETWORKS[name]
        job = Job(spec, experiment.settings.training)
        folder = options.work / "models" / name
        train(job, data["train"], data["dry"], folder, torch.device("cpu"), training_key(job))
        network = load_checkpoint(folder / CHECKPOINT, spec)[0]
        tables = []
        for oversampling in oversamplings:
            set_oversampling(network, oversampling)
            tables.append(measure(network, data).assign(network=name, oversampling=oversampling))
            means = tables[-1].pivot_table("f1", [*_COLUMNS[:-2]], "bpm")
            print(means.assign(mean=means.mean(axis=1)).round(3).to_string(), flush=True)
        stored = [pd.read_csv(RESULTS).query("network != @name")] if RESULTS.exists() else []
        write_csv(RESULTS, pd.concat([*stored, *tables])[_COLUMNS])


if __name__ == "__main__":
    main()
