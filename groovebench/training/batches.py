"""Batches of windows. A batch depends on the seed and the step alone, so training can resume."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from groovebench.dataset.reader import Dataset, beats_of
from groovebench.dataset.song_clips import HELD_OUT
from groovebench.errors import GroovebenchError
from groovebench.music import Beats
from groovebench.networks.contract import run_network
from groovebench.networks.inference import stack_features
from groovebench.system.devices import moved
from groovebench.training.targets import joint_loss, make_targets
from groovebench.training.timbre import vary_timbre

_VALIDATION_WINDOWS = 160
_HOST = torch.device("cpu")


@dataclass(frozen=True)
class Batch:
    """Windows of features, with their labels.

    `lengths` stays on the CPU. Unless `targets` fit the logits, `loss` makes them from `labels`.
    """

    features: Tensor
    lengths: Tensor
    labels: list[tuple[Beats, int]]  # each clip's beats, and the window's first frame
    targets: Tensor | None = None

    def varied(self, device: torch.device = _HOST) -> "Batch":
        """Change each clip's timbre at random. The padding after a short clip stays silent."""
        in_clip = torch.arange(self.features.shape[-1]) < self.lengths[:, None, None]
        features = vary_timbre(moved(self.features, device)) * moved(in_clip, device)
        return replace(self, features=features)

    def targets_for(self, shape: tuple[int, ...]) -> Tensor:
        """The targets for a network whose logits for one clip have this `shape`."""
        targets = [make_targets(beats, first, shape) for beats, first in self.labels]
        return torch.from_numpy(np.stack(targets))

    def loss(self, network: nn.Module, device: torch.device) -> Tensor:
        logits = run_network(network, moved(self.features, device), self.lengths)
        targets = self.targets
        if targets is None or targets.shape != logits.shape:
            targets = self.targets_for(logits.shape[1:])
        return joint_loss(logits, moved(targets, device), moved(self.lengths, device))


def within_scales(manifest: pd.DataFrame, max_scale: int) -> pd.DataFrame:
    return manifest[manifest["scale"].abs() <= max_scale]


class Windows:
    """Windows of `frames` frames from the clips at scales up to `max_scale` either way."""

    def __init__(self, dataset: Dataset, max_scale: int, frames: int) -> None:
        table = within_scales(dataset.manifest, max_scale)
        weights = self._weights(table)
        table = table[(table["split"] != HELD_OUT) & (weights > 0)]
        if table.empty:
            raise GroovebenchError(f"{dataset.folder} has no clip at scale 0. Render that scale.")
        self._dataset = dataset
        self._frames = frames
        self._rows = list(table.itertuples())
        # Each scale is drawn equally often, and a recording in proportion to its whole windows.
        windows = np.maximum(table["frames"] // (2 * frames), 1) * weights[table.index]
        shares = (windows / windows.groupby(table["scale"]).transform("sum")).to_numpy()
        self._shares = shares / shares.sum()
        self._logits_shape: tuple[int, ...] | None = None
        self.fingerprint = dataset.fingerprint(table), weights[table.index].tolist()

    def _weights(self, clips: pd.DataFrame) -> pd.Series:
        """How often each clip is drawn, relative to others of the same length and scale."""
        return pd.Series(1.0, clips.index)

    @torch.no_grad()
    def label_for(self, network: nn.Module, device: torch.device) -> None:
        """Learn the shape of a network's logits, so that batches can come with their targets."""
        silence = torch.zeros(1, self._dataset.bands, self._frames, device=device)
        logits = run_network(network, silence, torch.tensor([self._frames]))
        self._logits_shape = logits.shape[1:]

    def draw(self, size: int, *seed: int) -> Batch:
        random = np.random.default_rng(seed)
        chosen = random.choice(len(self._rows), size, p=self._shares).tolist()
        return self._cut(chosen, random)

    def fixed(self, size: int) -> Iterator[Batch]:
        """Batches for validation: the same windows on every call, and at most one from a clip."""
        random = np.random.default_rng(0)
        count = min(len(self._rows), _VALIDATION_WINDOWS)
        chosen = random.choice(len(self._rows), count, replace=False, p=self._shares).tolist()
        for first in range(0, count, size):
            yield self._cut(chosen[first : first + size], random)

    def _cut(self, indices: list[int], random: np.random.Generator) -> Batch:
        clips, labels = [], []
        for index in indices:
            row = self._rows[index]
            first = int(random.integers(max(row.frames - self._frames, 0) + 1))
            clips.append(self._dataset.features(row)[first : first + self._frames])
            labels.append((beats_of(row), first))
        lengths = torch.tensor([len(clip) for clip in clips])
        batch = Batch(stack_features(clips, self._frames), lengths, labels)
        if self._logits_shape:
            return replace(batch, targets=batch.targets_for(self._logits_shape))
        return batch
