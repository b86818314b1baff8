"""Predictions of a trained network on a rendered data set."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from groovebench.dataset.reader import Shards
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.registry import find_decoder
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import clip_logits
from groovebench.system.devices import device_name, repeatable
from groovebench.system.gpus import host_threads, worker_device
from groovebench.system.memory import keep_freed_memory
from groovebench.system.prefetch import prefetch_map
from groovebench.units import Array


@dataclass(frozen=True)
class Predictor:
    """A checkpoint with a tuned decoder, the class to load it into, and the metres allowed."""

    checkpoint: Path
    spec: str
    metres: tuple[int, ...]
    device: str

    def predict(self, data: Path, clips: pd.DataFrame) -> pd.DataFrame:
        """Return `clip, downbeats, beats, downbeats_paper_sigma, seconds, device` for each clip.

        `clips` are rows of the manifest of the data set in `data`.
        """
        keep_freed_memory()
        network, info = load_checkpoint(self.checkpoint, self.spec)
        tuned = find_decoder(info.decoder_name, info.decoder)
        as_in_paper = replace(tuned, sigma=DecoderSettings.sigma)
        spaces = tuned.spaces(self.metres)
        shards = Shards(data)
        features = [shards.features(row) for row in clips.itertuples()]
        device = worker_device(self.device)

        def decode(clip: tuple[int, Array]) -> tuple[Any, ...]:
            index, logits = clip
            evidence = tuned.evidence(logits, spaces)
            found = evidence.decode(tuned)
            started = time.thread_time()
            with_paper_sigma = found if as_in_paper == tuned else evidence.decode(as_in_paper)
            return (
                index,
                found.downbeats,
                found.times,
                with_paper_sigma.downbeats,
                time.thread_time() - started,
            )

        with repeatable(device):
            started = time.process_time()
            all_logits = clip_logits(network.to(device), features)
            rows = list(prefetch_map(decode, all_logits, host_threads(device)))
            seconds = time.process_time() - started
            timed_on = device_name(device)
        rows.sort(key=lambda row: row[0])
        columns = ["clip", "downbeats", "beats", "downbeats_paper_sigma", "seconds"]
        table = pd.DataFrame(rows, columns=columns)
        # The second decoding is left out of the cost, which the clips share by their length.
        shares = (clips["frames"] / clips["frames"].sum()).to_numpy()
        cost = (seconds - table["seconds"].sum()) * shares
        return table.assign(clip=clips["clip"].to_numpy(), seconds=cost, device=timed_on)
