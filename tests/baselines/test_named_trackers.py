import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
import torch

import groovebench
from benchmarks.song import render_song
from groovebench.code.loading import load_object
from groovebench.evaluation.tracker_predictions import call_tracker
from groovebench.experiment.entries import find_entry
from tests.helpers import GROOVEBENCH, run


def test_the_packaged_entry_answers_as_track_does():
    audio, spec = render_song(4)[0], find_entry("packaged").spec
    found = call_tracker(spec, load_object(spec), audio, (3, 4))
    assert found.downbeats == pytest.approx(groovebench.track(audio, 22_050).downbeats, abs=2e-3)
    assert call_tracker(spec, load_object(spec), audio, (3,)).numbers.max() == 3


def test_beat_this_runs_the_real_package_on_a_random_checkpoint():
    """The checkpoint lies where the package keeps its download, so nothing is fetched."""
    from beat_this.model.beat_tracker import BeatThis

    torch.manual_seed(0)
    sizes = {"transformer_dim": 32, "n_layers": 1, "partial_transformers": False}
    network = BeatThis(**sizes)
    torch.nn.init.constant_(network.task_heads.beat_downbeat_lin.bias, 9)  # so that it answers
    Path("hub/checkpoints").mkdir(parents=True)
    checkpoint = {"hyper_parameters": sizes, "state_dict": network.state_dict()}
    torch.save(checkpoint, "hub/checkpoints/beat_this-final0.ckpt")
    # PyPI's torchaudio loads only beside a CUDA build of torch. Its Python part is enough.
    installed = Path(find_spec("torchaudio").origin).parent
    shutil.copytree(installed, "lean/torchaudio", ignore=shutil.ignore_patterns("*.so"))
    path = os.pathsep.join([str(Path("lean").resolve()), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"TORCH_HOME": str(Path.cwd()), "PYTHONPATH": path}
    said = run(*GROOVEBENCH, "check", "beat_this", env=environment).stdout
    assert "beat_this is ready" in said
    assert "found 0 downbeats" not in said
