from pathlib import Path

import pytest

from groovebench.tracks.params import load_params


@pytest.fixture
def tiny_is_the_standard(tiny_params, monkeypatch):
    """No published record, and the tiny settings in place of the package's."""
    standard = load_params(tiny_params)
    monkeypatch.setattr("groovebench.board.new_records.load_params", lambda: standard)
    monkeypatch.setattr("groovebench.board.records.bundled", lambda name: Path("none"))
