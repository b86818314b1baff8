"""Files written by released versions. Never rewrite them: add a folder for a new version."""

from pathlib import Path

import numpy as np
import pytest

import groovebench
from benchmarks.song import render_bars
from groovebench.board.records import load_results
from groovebench.board.verify import verify
from groovebench.dataset.patterns import load_patterns
from groovebench.dataset.reader import Dataset
from groovebench.dataset.verify import problems
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.inference import recording_logits

V1, V2 = (Path(__file__).parent / "stored" / name for name in ("v1", "v2"))


def test_a_version_1_data_set_opens_whole():
    data = Dataset(V1 / "dataset")
    [row] = data.manifest.itertuples()
    assert problems(data) == []
    assert (row.clip, row.downbeats.tolist()) == ("rock_tim-room_+05", [1.0002, 2.8757])
    assert data.features(row).shape == (176, 64)
    assert load_patterns(V1 / "patterns.parquet")[0].beats.numbers[:3].tolist() == [3, 4, 1]


@pytest.mark.parametrize("name", ["inv", "noinv", "tcn", "inv_plus"])
def test_a_version_1_checkpoint_gives_its_old_logits(name):
    data = Dataset(V1 / "dataset")
    network, info = load_checkpoint(V1 / f"{name}.safetensors")
    logits = recording_logits(network, data.features(data.manifest.iloc[0]))
    assert logits[:, ::6, ::10] == pytest.approx(np.load(V1 / "logits.npz")[name], abs=1e-4)
    assert info.decoder == {"sigma": 1, "tempo_penalty": 100}


def test_a_checkpoint_with_bar_networks_alone_still_follows_an_odd_bar():
    audio, truth = render_bars([4] * 7 + [3] + [4] * 7, 96)
    found = groovebench.track(audio, 22_050, checkpoint=V2 / "inv_plus_bars.safetensors")
    assert found.numbers.tolist() == truth.numbers.tolist()
    assert found.beats == pytest.approx(truth.times, abs=0.02)


def test_a_version_1_record_verifies():
    [result] = load_results(V1 / "results")
    assert verify(result)
    assert (result.model, result.record.figures.f1) == ("steady", 0.5)


def test_a_record_with_folds_verifies():
    [result] = load_results(V2 / "results")
    assert verify(result)
    assert (result.record.figures.folds, result.record.figures.cmlt) == (2, 0.75)


def test_a_data_set_with_recipes_gives_its_audio():
    [item] = groovebench.open_dataset(V2 / "dataset", audio=True)
    assert (item["clip"], len(item["audio"])) == ("beat_tim_+13", 31_183)
    assert item["audio"].abs().max() > 0.5
