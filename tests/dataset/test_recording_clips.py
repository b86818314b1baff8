from pathlib import Path

import numpy as np
import pytest
import soundfile

from groovebench import GroovebenchError
from groovebench.dataset.recording_clips import plan_recordings
from groovebench.music import Beats


def test_all_bad_files_of_a_collection_are_named_in_one_run(capfd):
    for name in "abcde":
        soundfile.write(f"{name}.flac", np.random.default_rng(0).uniform(-1, 1, 8000), 8000)
        Path(f"{name}.beats").write_text(Beats.steady(120, 2).as_text())
    bad = ["a.beats", "b.flac", "d.beats", "e.flac"]
    for name in bad:
        Path(name).write_text("spoilt")
    with pytest.raises(GroovebenchError, match="4 files"):
        plan_recordings({".": ["test"]})
    said = capfd.readouterr().err
    assert [name for name in bad if name in said] == bad
