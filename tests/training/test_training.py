import json
from pathlib import Path

import numpy as np
import pytest
import torch

from groovebench.dataset.reader import Dataset
from groovebench.experiment.keys import training_key
from groovebench.music import Beats
from groovebench.networks.checkpoint import load_tensors
from groovebench.training import loop
from groovebench.training.batches import Windows
from groovebench.training.loop import Job, schedule, step_seed
from groovebench.training.settings import Training
from groovebench.training.targets import joint_loss, make_targets

SETTINGS = Training(
    epochs=4,
    steps_per_epoch=3,
    batch_size=2,
    window_s=4,
    learning_rate=0.002,
    plateau_epochs=2,
    stop_epochs=5,
)


def train(job, data, folder):
    loop.train(job, data, data, Path(folder), torch.device("cpu"), training_key(job))


@pytest.fixture
def data(cli):
    cli("render", "--scales=-5,0,1", "--kit", "tim-room", "--limit", 20, "--jobs", 1)
    return Dataset(Path("dataset"))


def test_a_target_is_a_tenth_of_a_second_by_two_tempo_bins():
    between_bins = 120 / 2 ** (0.25 / 8)
    targets = make_targets(Beats.steady(between_bins, 3), 90, (1, 25, 50))[0]
    centre = round(240 / between_bins * 50) - 90
    assert np.flatnonzero(targets.sum(0)).tolist() == list(range(centre - 2, centre + 3))
    assert targets[8:10, centre] == pytest.approx([np.cos(np.pi / 8) ** 2, np.sin(np.pi / 8) ** 2])
    assert targets.sum() == pytest.approx(5)


def test_a_second_kind_marks_the_other_beats():
    targets = make_targets(Beats.steady(120, 1), 0, (2, 1, 100))
    assert targets[:, 0, [0, 12, 25, 75]].tolist() == [[1, 0, 0, 0], [0, 0, 1, 1]]


def test_the_loss_is_weighted_cross_entropy_with_a_zero_bin_and_ignores_padding():
    logits = torch.randn(1, 1, 25, 130)
    targets = torch.from_numpy(make_targets(Beats.steady(113, 2), 0, (1, 25, 130)))[None]
    is_downbeat = targets[0, 0].sum(0)
    entropy = torch.nn.functional.cross_entropy(
        torch.cat([logits[0, 0], torch.zeros(1, 130)]).T,
        torch.cat([targets[0, 0], 1 - is_downbeat[None]]).T,
        reduction="none",
    )
    wanted = (entropy * torch.where(is_downbeat > 0.5, 1, 1 / 3))[:120].mean()
    torch.testing.assert_close(joint_loss(logits, targets, torch.tensor([120])), wanted)


def test_a_plateau_lowers_the_rate_and_then_stops_training():
    long = SETTINGS.model_copy(update={"epochs": 99})
    assert schedule([3, 2, 2], long) == (0.002, False)
    assert schedule([3, 2, 2, 2], long) == (pytest.approx(0.0008), False)
    assert schedule([3, 2, 2, 2, 2, 2, 2], long)[1]


def test_a_model_hears_only_the_scales_up_to_its_most(data):
    for most in (0, 1):
        heard = {round(beats.bpm) for beats, _ in Windows(data, most, 100).draw(300, 0).labels}
        allowed = data.manifest[data.manifest["scale"].between(0, most)]
        assert heard == set(allowed["bpm"].round())


def test_training_learns_is_seeded_and_resumes_to_the_same_weights(data):
    def weights(folder, seed=0, epochs=4):
        job = Job("tcn", SETTINGS.model_copy(update={"epochs": epochs}), seed)
        train(job, data, folder)
        return Path(folder, "model.safetensors").read_bytes()

    straight, halfway = weights("a"), weights("b", epochs=2)
    assert weights("b") == straight != halfway
    assert weights("b", seed=1) != straight
    history = json.loads(Path("a/training.json").read_text())["history"]
    assert history[-1]["validation_loss"] < history[0]["validation_loss"]


@pytest.mark.parametrize(("seed", "is_continued"), [(0, True), (1, False)])
def test_a_trial_is_continued_only_by_the_run_that_it_begins(data, seed, is_continued):
    def trained(folder, seed, epochs, trial=None):
        job = Job("noinv", SETTINGS.model_copy(update={"epochs": epochs}), seed, trial=trial)
        train(job, data, folder)
        first_epoch = json.loads(Path(folder, "training.json").read_text())["history"][0]
        return first_epoch, Path(folder, "model.safetensors").read_bytes()

    tried, _ = trained("trial", 0, epochs=1)
    first_epoch, weights = trained("run", seed, epochs=2, trial=Path("trial"))
    assert (first_epoch == tried) == is_continued  # it holds the time that it took
    assert weights == trained("alone", seed, epochs=2)[1]


def test_finished_training_keeps_the_name_of_its_device(data, monkeypatch):
    job = Job("tcn", SETTINGS.model_copy(update={"epochs": 1}))
    train(job, data, "run")
    monkeypatch.setattr("groovebench.training.loop.device_name", lambda device: "a card")
    train(job, data, "run")
    assert json.loads(Path("run/training.json").read_text())["device"] == "cpu, 1 threads"


def test_every_seed_and_step_has_its_own_dropout():
    draws = {
        torch.manual_seed(step_seed(seed, step)) and tuple(torch.rand(3).tolist())
        for seed in (0, 1, 2, 2**20)
        for step in range(50)
    }
    assert len(draws) == 200


def test_annealing_runs_every_epoch_and_keeps_the_last(data):
    settings = SETTINGS.model_copy(update={"anneal": True, "stop_epochs": 1})
    assert schedule([1, 2, 3], settings) == (pytest.approx(0.0005), False)
    assert schedule([1, 2, 3, 4], settings)[1]
    train(Job("tcn", settings), data, "run")
    state, kept = (load_tensors(Path(f"run/{name}.safetensors"))[0] for name in ("state", "model"))
    assert all(torch.equal(value, state[f"average/{name}"]) for name, value in kept.items())
