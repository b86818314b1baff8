"""Windows that draw some styles of songs more often than others."""

from collections.abc import Mapping

import pandas as pd
import torch
from torch import nn

from groovebench.dataset.reader import Dataset
from groovebench.training.batches import Windows


class SongWindows(Windows):
    """`shares` weights the training clips whose style begins with a key; the longest key counts."""

    def __init__(
        self,
        dataset: Dataset,
        max_scale: int,
        frames: int,
        shares: Mapping[str, float] | None = None,
    ) -> None:
        self._styles = shares or {}
        super().__init__(dataset, max_scale, frames)

    def label_for(self, network: nn.Module, device: torch.device) -> None:
        """Do nothing: the bar and note networks need other targets than `Windows` prepares."""

    def _weights(self, clips: pd.DataFrame) -> pd.Series:
        weights = super()._weights(clips)
        for prefix, weight in sorted(self._styles.items()):
            weights[clips["style"].str.startswith(prefix) & (clips["split"] == "train")] = weight
        return weights
