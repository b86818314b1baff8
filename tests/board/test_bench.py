"""Three of the ways in, with the examples that the manual shows."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from groovebench.experiment.entries import BUILT_IN
from tests.helpers import ROOT, TINY_KITS, edit_yaml, run

EXAMPLES = ROOT / "examples"
TINY = ["--params", "params.yaml", "--jobs", 1]
pytestmark = pytest.mark.usefixtures("tiny_is_the_standard")


def record(track, stem="*"):
    [path] = Path("results/records", track).glob(f"{stem}.json")
    return json.loads(path.read_text())


def test_an_architecture_goes_from_check_to_a_row_and_tracks_audio(cli):
    model = f"{EXAMPLES / 'my_net.py'}:MyNet"
    assert "at 25 tempi" in cli("check", model).out
    printed = cli("bench", model, "--seeds", 2, "--track=unseen", *TINY).out.splitlines()
    assert all(word in printed[0] for word in ("training loss", "validation loss", "validation F1"))
    assert printed[1].startswith("MyNet on unseen: F1")
    assert "F1 of each seed" in printed[2]
    board = pd.read_csv("results/leaderboard.csv")
    assert list(board)[:5] == ["model", "track", "f1", "ci_low", "ci_high"]
    shown = ["model", "track", "clips", "seeds", "division", "performances", "folds"]
    assert board[shown].values.tolist()[:2] == [
        ["MyNet", "unseen", 36, 2, "one_tempo", 12, 2],
        ["MyNet", "drift", 12, 2, "one_tempo", 12, 2],
    ]
    entrant = record("unseen")["entrant"]
    assert (entrant["parameters"], entrant["training_steps"]) == (4881, 4)
    assert entrant["cpu_seconds_per_audio_hour"] > 0
    assert f"{len(board)} records were rescored" in cli("leaderboard", "--verify").out

    cli("render", "--limit", 1, "--kit", "opl3", "--audio", "wav", "--jobs", 1)
    [checkpoint] = Path("work/unseen/scores").glob("mynet-*-0/model.safetensors")
    assert cli("track", "dataset/audio", "--checkpoint", checkpoint, "--model", model).out


def test_a_tracker_is_run_again_when_its_file_changes(cli):
    cli("bench", f"{EXAMPLES / 'my_tracker.py'}:loudest_comb", *TINY)
    assert record("octaves")["entrant"]["outside_data"] == "not stated"
    assert record("octaves")["figures"]["f1"] > 0
    Path("t.py").write_text("def loudest_comb(audio, rate):\n    return []")
    cli("bench", "t.py:loudest_comb", "--outside-data", "Groove's test files", *TINY)
    assert record("octaves")["figures"]["f1"] == 0
    assert "Groove's test files" in Path("results/leaderboard.md").read_text()


def test_a_folder_of_predictions_counts_missing_clips(cli):
    told = cli("export", "--out", "audio", "--audio", "wav", *TINY).out
    assert f"{(count := len(list(Path('audio').glob('*.wav'))))} clips" in told
    assert not any(kit in path.name for path in Path("audio").iterdir() for kit in TINY_KITS)
    run("sh", EXAMPLES / "predict.sh", "audio", "steady")
    cli("bench", "steady", *TINY)
    tracks = [folder.name for folder in Path("results/records").iterdir()]
    whole = {track: record(track)["figures"]["f1"] for track in tracks}
    for path in sorted(Path("steady").iterdir())[1:]:
        path.unlink()
    assert "have no prediction" in cli("bench", "steady", *TINY).err
    assert sum(record(track)["entrant"]["missing_clips"] for track in whole) == count - 1
    assert sum(record(track)["figures"]["f1"] for track in whole) < sum(whole.values())
    cli("bench", "work", *TINY, error="named after a clip")


@pytest.mark.parametrize("epochs", [1, 3])
def test_quick_runs_and_other_budgets_are_never_ranked(cli, tiny_params, epochs):
    assert "not ranked: quick run" in cli("bench", "chance", "--quick", *TINY).out
    edit_yaml(tiny_params, lambda params: params["octaves"]["training"].update(epochs=epochs))
    assert "not ranked: own settings" in cli("bench", "noinv", *TINY).out
    assert pd.read_csv("results/leaderboard.csv").empty
    assert "## Not ranked" in Path("results/leaderboard.md").read_text()


def test_a_ranked_model_may_have_its_own_learning_rate(cli, tiny_params):
    edit_yaml(tiny_params, lambda params: params["octaves"].update(learning_rate_for={"inv": 0.1}))
    assert "not ranked" not in cli("bench", "noinv", "--lr", 0.0007, *TINY).out
    cli("bench", "chance", "--lr", 0.1, *TINY, error="--lr is for a network")
    cli("bench", "noinv", "--lr", 0, *TINY, error="above zero")
    epoch, _ = json.loads(Path("work/octaves/models/noinv-0/training.json").read_text())["history"]
    assert epoch["learning_rate"] == 0.0007
    assert record("octaves")["entrant"]["settings"]["training"]["learning_rate"] == 0.0007


def test_an_entry_that_has_heard_the_test_clips_is_not_ranked(cli, monkeypatch):
    monkeypatch.setitem(BUILT_IN, "chance", replace(BUILT_IN["chance"], heard_test_clips=True))
    assert "not ranked: has heard" in cli("bench", "chance", "--track", "paper", *TINY).out


def test_a_built_in_name_cannot_be_taken(cli):
    cli("bench", f"{EXAMPLES / 'my_net.py'}:MyNet", "--name", "inv", *TINY, error="is taken")


def test_each_fold_takes_the_learning_rate_with_its_own_lowest_validation_loss(cli, tiny_params):
    edit_yaml(
        tiny_params, lambda params: params["octaves"].update(learning_rates=[0.01, 1e-7, 1e30])
    )
    cli("bench", "noinv", *TINY)
    by_run = record("octaves")["entrant"]["settings"]["loss_by_run_and_learning_rate"]
    assert len(by_run) == 2
    assert by_run[0] != by_run[1]
    for fold, losses in enumerate(by_run):
        assert losses.pop("1e+30") is None
        best = min(losses, key=losses.get)
        summary = json.loads(Path(f"work/octaves/models/noinv-{fold}/training.json").read_text())
        first_epoch = summary["history"][0]
        assert first_epoch["learning_rate"] == float(best)
        assert first_epoch["validation_loss"] == pytest.approx(losses[best], abs=1e-5)


@pytest.mark.parametrize(
    "setting",
    [{"learning_rate_for": {"MyNett": 0.1}}, {"epochs_for": {"MyNett": 1}}],
)
def test_a_setting_for_an_unknown_name_is_an_error(cli, tiny_params, setting):
    edit_yaml(tiny_params, lambda params: params["octaves"].update(setting))
    cli("bench", f"{EXAMPLES / 'my_net.py'}:MyNet", *TINY, error="names 'MyNett'")
    assert not Path("work/octaves/data").exists()


def test_a_network_that_augments_itself_runs_in_open(cli):
    noisy = "self.layers(features + self.training * features.new_empty(1).uniform_())"
    Path("net.py").write_text(
        (EXAMPLES / "my_net.py").read_text().replace("self.layers(features)", noisy)
    )
    assert "in open" in cli("bench", "net.py:MyNet", *TINY).out
    assert set(pd.read_csv("results/leaderboard.csv")["division"]) == {"open"}


def test_an_edited_record_is_kept(cli):
    cli("bench", "chance", *TINY)
    path = Path("results/records/octaves/chance.json")
    edited = path.read_text().replace('"outside_data": "none"', '"outside_data": "a die"')
    path.write_text(edited)
    cli("bench", "chance", *TINY, error="chance.json is kept, because it has been changed")
    assert path.read_text() == edited
    cli("bench", "chance", *TINY, "--force")
    assert record("octaves", "chance")["entrant"]["outside_data"] == "none"
