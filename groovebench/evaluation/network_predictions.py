"""Predictions of a trained network on a rendered data set."""

import time
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.code.loading import source_digest
from groovebench.dataset.reader import Shards
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.registry import decoder_spec, find_decoder
from groovebench.decoding.states import BarSpace
from groovebench.digests import file_sha256
from groovebench.networks.catalogue import identity_of
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import clip_logits
from groovebench.networks.tensor_file import read_header
from groovebench.store.parts import predict_in_parts
from groovebench.system.devices import device_name, repeatable
from groovebench.system.gpus import host_threads, worker_device
from groovebench.system.memory import keep_freed_memory
from groovebench.system.prefetch import prefetch_map
from groovebench.system.workers import Workers
from groovebench.units import Array


@dataclass(frozen=True)
class Predictor:
    """A checkpoint with its decoder settings, the class to load it into, and the bars allowed."""

    checkpoint: Path
    spec: str
    spaces: Sequence[BarSpace]
    device: str


def predict_with_network(
    predictor: Predictor, data: Path, clips: pd.DataFrame, folder: Path, workers: Workers
) -> pd.DataFrame:
    """Return `clip, downbeats, beats, downbeats_paper_sigma, seconds, device` for each clip."""
    model = (
        file_sha256(predictor.checkpoint),
        identity_of(predictor.spec),
        source_digest(decoder_spec(read_header(predictor.checkpoint)["decoder_name"])),
        [astuple(space) for space in predictor.spaces],
    )
    shards, place = Shards(data), ["clip", "shard", "offset", "frames"]
    tasks: list[tuple[object, tuple[Any, ...]]] = [
        ((model, shards.fingerprint(rows)), (predictor, data.resolve(), rows[place]))
        for _, rows in clips.groupby("shard", sort=False)
    ]
    return predict_in_parts(_predict_shard, tasks, folder, workers, "Evaluating")


def _predict_shard(predictor: Predictor, data: Path, clips: pd.DataFrame) -> pd.DataFrame:
    keep_freed_memory()
    network, info = load_checkpoint(predictor.checkpoint, predictor.spec)
    tuned = find_decoder(info.decoder_name, info.decoder)
    as_in_paper = replace(tuned, sigma=DecoderSettings.sigma)
    shards = Shards(data)
    features = [shards.features(row) for row in clips.itertuples()]
    device = worker_device(predictor.device)

    def decoded(clip: tuple[int, Array]) -> tuple[Any, ...]:
        evidence = tuned.evidence(clip[1], predictor.spaces)
        found, started = evidence.decode(tuned), time.thread_time()
        again = found if as_in_paper == tuned else evidence.decode(as_in_paper)
        return clip[0], found.downbeats, found.times, again.downbeats, time.thread_time() - started

    with repeatable(device):
        started, logits = time.process_time(), clip_logits(network.to(device), features)
        rows = sorted(prefetch_map(decoded, logits, host_threads(device)), key=lambda row: row[0])
        seconds, name = time.process_time() - started, device_name(device)
    table = pd.DataFrame(
        rows, columns=["clip", "downbeats", "beats", "downbeats_paper_sigma", "seconds"]
    )
    # The second decoding is no part of a model's cost, which the clips share by their length.
    shares = (clips["frames"] / clips["frames"].sum()).to_numpy()
    cost = (seconds - table["seconds"].sum()) * shares
    return table.assign(clip=clips["clip"].to_numpy(), seconds=cost, device=name)
