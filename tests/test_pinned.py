"""What each step computes. A deliberate change to one moves the published figures too."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

from groovebench.dataset.clips import DrumClip
from groovebench.dataset.features import compute_features
from groovebench.dataset.patterns import load_patterns
from groovebench.dataset.reader import Dataset
from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.training.loop import Job, train
from groovebench.training.settings import Training

STORED = Path(__file__).parent / "stored" / "v1"


def test_rendering(kits):
    [pattern] = load_patterns(STORED / "patterns.parquet")
    clip, data = DrumClip(pattern, kits["tim-room"], 5, "test"), Dataset(STORED / "dataset")
    row = data.manifest.iloc[0]
    assert clip.info().content == row["content"]
    # FluidSynth's releases differ a little.
    assert np.abs(compute_features(clip.audio()) - data.features(row)).mean() < 0.02


def test_training():
    data, counts = Dataset(STORED / "dataset"), {"plateau_epochs": 1, "stop_epochs": 1}
    settings = Training(
        epochs=1, steps_per_epoch=5, batch_size=1, window_s=2, learning_rate=0.01, **counts
    )
    train(Job("noinv", settings, max_scale=5), data, data, Path("model"), torch.device("cpu"))
    loss = json.loads(Path("model/training.json").read_text())["history"][0]["validation_loss"]
    assert loss == pytest.approx(0.084, rel=1e-2)


def test_decoding():
    logits = 3 * np.sin(np.arange(25 * 500).reshape(1, 25, 500) ** 1.5) - 3
    downbeats = Evidence(logits).decode(DecoderSettings(1, 30)).downbeats
    pinned = [0.32, 1.32, 2.32, 3.34, 4.36, 5.38, 6.38, 7.44, 8.52, 9.58]
    assert downbeats.tolist() == pinned
