"""The rules of ranking are the track's, whatever params.yaml says."""

import pytest

from groovebench.board.divisions import broken_rule, is_within_budget
from groovebench.experiment.entries import BUILT_IN
from groovebench.tracks.params import changed, load_params
from groovebench.tracks.registry import experiments, trainer_of


@pytest.mark.parametrize("name", experiments())
def test_the_shipped_settings_keep_to_the_rules(name):
    track, settings = trainer_of(name), load_params().section(name)
    for network in (None, "MyNet", *BUILT_IN):
        assert broken_rule(track, settings, network) is None


@pytest.mark.parametrize(
    "change",
    [{"training": {"epochs": 40}}, {"training": {"batch_size": 64}}, {"learning_rates": [0.1]}],
)
def test_the_packages_params_file_does_not_set_the_rules(change, tiny_params, monkeypatch):
    monkeypatch.setattr("groovebench.tracks.params.bundled", lambda name: tiny_params)
    track = trainer_of("octaves")
    assert broken_rule(track, load_params().section("octaves"), "tcn") == "own settings"
    settings = changed(track.standard, **change)
    assert broken_rule(track, settings, "tcn") == "own settings"
    assert broken_rule(track, settings) is None  # a recipe trains as it likes
    assert is_within_budget(track, track.standard.training.model_dump(), 1000)
    assert is_within_budget(track, settings.training.model_dump(), 1000) == (
        "training" not in change
    )
