import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
import torch

import groovebench
from groovebench.board.fairness import fairness_checks
from groovebench.board.records import published_results
from groovebench.board.weights import find_trained
from groovebench.dataset.features import compute_features
from groovebench.networks.checkpoint import load_checkpoint, save_checkpoint
from groovebench.synthesis.drums import render_drums
from groovebench.units import SAMPLE_RATE, sample_count
from tests.helpers import ROOT, drum_notes

TINY = ["--params", "params.yaml", "--jobs", 1]


def rock_beat(kit, bpm, bars=8):
    """It begins on the third beat of a bar."""
    bar = [(0, 36, 120), (1, 38, 110), (2, 36, 90), (2.5, 36, 90), (3, 38, 110)]
    bar += [(eighth / 2, 42, 70) for eighth in range(8)]
    hits = [
        ((4 * n + beat - 1.6) * 60 / bpm, *rest) for n in range(bars + 1) for beat, *rest in bar
    ]
    notes = drum_notes(*sorted(hit for hit in hits if hit[0] >= 0))
    return render_drums(notes, kit, sample_count(4 * bars * 60 / bpm))


def test_every_published_network_of_the_ranking_track_ships_in_5_mb():
    networks = [
        result
        for result in published_results()
        if result.path.parent.name == "octaves" and result.record.entrant.way == "architecture"
    ]
    assert "inv_dense" in [result.model for result in networks]
    assert all(result.weights.is_file() for result in networks)
    assert sum(path.stat().st_size for path in ROOT.glob("results/**/*.safetensors")) < 5e6


@pytest.mark.parametrize("bpm", [53, 81, 162])
def test_the_published_network_tracks_tempi_that_it_never_heard(cli, kits, bpm):
    audio = rock_beat(kits["tim-standard"], bpm)
    downbeats = np.arange(2.4, 32, 4) * 60 / bpm
    network = groovebench.load("inv_dense")
    assert isinstance(network, torch.nn.Module)
    assert not network.training
    features = torch.from_numpy(compute_features(audio)).float().T
    beats = groovebench.decode(network(features[None]), **network.decoder_settings)
    assert groovebench.score(downbeats, beats[beats[:, 1] == 1, 0])["f1"] > 0.9
    soundfile.write("song.wav", audio / np.abs(audio).max(), SAMPLE_RATE)
    Path("song.beats").write_text(cli("track", "song.wav", "--checkpoint", "inv_dense").out)
    assert groovebench.score(downbeats, "song.beats")["f1"] > 0.9


def test_a_decoder_that_was_tuned_to_keep_one_tempo_does_not_drift_over_a_song(kits):
    network, info = load_checkpoint(ROOT / "results/records/octaves/inv_dense.safetensors")
    stiff = info.model_copy(update={"decoder": info.decoder | {"tempo_penalty": 300_000}})
    save_checkpoint(Path("stiff.safetensors"), network.state_dict(), stiff)
    bpm = 4 * 60 * 50 / 96.5  # a bar is half a frame from any length that the decoder has
    audio = rock_beat(kits["tim-standard"], bpm, bars=60)
    found = groovebench.track(audio, SAMPLE_RATE, checkpoint="stiff.safetensors")
    assert groovebench.score(np.arange(2.4, 240, 4) * 60 / bpm, found.downbeats)["f1"] > 0.9


def test_a_network_that_loads_published_weights_is_pretrained():
    Path("net.py").write_text(
        "import groovebench\n\ndef FineTuned():\n    return groovebench.load('inv_dense').train()\n"
    )
    assert fairness_checks("net.py:FineTuned")["own_weights"]


def test_an_unknown_name_gets_a_suggestion(cli):
    cli("track", "song.wav", "--checkpoint", "inv_dens", error="Did you mean 'inv_dense'")


@pytest.mark.usefixtures("tiny_is_the_standard")
def test_a_users_entry_loads_tracks_and_is_diagnosed_on_grooves_it_has_not_heard(cli, kits):
    shutil.copy(ROOT / "examples/my_net.py", "net.py")
    cli("diagnose", "net.py:MyNet", error="Train it with `groovebench bench`")
    cli("bench", "net.py:MyNet", *TINY)

    result = find_trained("MyNet", results=Path("results"), work=Path("work")).result
    network = groovebench.load("MyNet")
    stored = dict(zip(result.track_clips.clips["clip"], result.estimates, strict=True))
    for item in groovebench.open_dataset("octaves", split="test", params="params.yaml"):
        frames = item["features"].shape[-1]
        padded = torch.nn.functional.pad(item["features"], (0, -frames % 50))
        beats = groovebench.decode(network(padded[None])[..., :frames], **network.decoder_settings)
        assert beats[beats[:, 1] == 1, 0] == pytest.approx(stored[item["clip"]], abs=1e-4)

    soundfile.write("song.wav", rock_beat(kits["tim-standard"], 120), SAMPLE_RATE, "FLOAT")
    by_name = cli("track", "song.wav", "--checkpoint", "MyNet").out
    assert by_name

    assert "none of the grooves" in cli("diagnose", "MyNet", "--limit", 1, "--jobs", 1).out
    [page] = Path("diagnosis").glob("*.parquet")
    clips = result.track_clips.clips
    tested = tuple(f"{name}_" for name in clips.loc[clips["fold"] == 0, "performance"])
    assert pd.read_parquet(page)["clip"].str.startswith(tested).all()

    # Records can come from anyone, so without the work folder they name no code to run.
    shutil.rmtree("work")
    cli("track", "song.wav", "--checkpoint", "MyNet", error="Give the class")
    assert cli("track", "song.wav", "--checkpoint", "net.py:MyNet").out == by_name
