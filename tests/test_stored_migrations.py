"""Stored files whose format has changed since. Never rewrite them."""

import numpy as np
import pytest

from groovebench import open_dataset
from groovebench.dataset.features import compute_features
from groovebench.networks.checkpoint import load_checkpoint
from tests.helpers import ROOT

STORED = ROOT / "tests/stored"


def test_a_song_whose_recipe_kept_no_extras_gives_its_audio():
    [item] = open_dataset(STORED / "v2/songs", audio=True)
    assert item["kit"] == "tim+mp3+stems"
    # FluidSynth's and the MP3 encoder's releases differ a little.
    assert (
        np.abs(compute_features(item["audio"].numpy()).T - item["features"].numpy()).mean() < 0.05
    )


@pytest.mark.parametrize(
    ("path", "decoder"),
    [("v1/noinv", "bar_pointer"), ("v2/inv_plus_bars", "follower"), ("v3/noinv", "bar_pointer")],
)
def test_a_checkpoint_of_any_version_names_its_decoder(path, decoder):
    assert load_checkpoint(STORED / f"{path}.safetensors")[1].decoder_name == decoder
