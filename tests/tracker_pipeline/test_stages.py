import shutil
from pathlib import Path

from groovebench.networks.checkpoint import load_checkpoint
from groovebench.tracking.loading import load_with_torch
from pipelines.tracker.__main__ import app
from tests.helpers import ROOT, edit_yaml, hits, metre, write_midi


def test_the_packaging_stages_write_weights_that_track(cli, tiny_params):
    for folder, kit, scale in (("a", "opl3", -9), ("b", "tim-808", 9)):
        options = [f"--scales={scale:+d}", "--limit=2", "--audio=flac", "--jobs=1"]
        cli("render", "--kit", kit, "--out", folder, *options)
    for name in ("free", "other"):
        melody = hits(range(0, 90_000, 480), 60, channel=0, length=400)
        write_midi(Path(f"songs/{name}/song.mid"), [metre(0, 4, 4), *melody])

    def shrink(params):
        section = params["packaged"]
        counts = {"excerpts": 6, "non_commercial_excerpts": 0, "held_out_excerpts": 0}
        counts["rhythms"] = {"clicks": 2}
        folders = {"validation": ["a/audio"], "test": ["b/audio"], "song_folders": [songs]}
        section["patterns"] |= (
            counts | folders | {"backing_songs": 0, "scores": False, "excerpt_s": 8}
        )
        section |= {"drum_kits": [], "seeds": [0, 1], "editions": {"all": {}, "some": {"other": 0}}}
        for key in ("training", "bar_training", "note_training"):
            section[key] = params["music"]["training"] | {"anneal": True}
        section["decoding"] = {"sigmas": [0.2], "tempo_penalties": [70]}

    songs = str(Path("songs").resolve())
    edit_yaml(tiny_params, shrink)
    fonts = Path(shutil.copy(ROOT / "soundfonts.yaml", "soundfonts.yaml"))
    edit_yaml(fonts, lambda listed: listed["fonts"].pop("musescore"))  # `make test` has not got it
    cli("inputs", commands=app)
    cli("patterns", commands=app)
    for split in ("train", "validation"):
        cli("render", split, "--jobs=1", commands=app)
    cli("package", "--jobs=1", commands=app)
    paths = [Path(f"work/packaged/dvc/weights/{name}.safetensors") for name in ("all", "some")]
    model = load_with_torch(paths[0], None, "cpu")
    assert (len(model.bars), model.decoder.sigma, model.decoder.metre_cost) == (2, 0.2, 12)
    assert paths[0].read_bytes() != paths[1].read_bytes()
    cli("track", next(Path("a/audio").glob("*.flac")), "--checkpoint", paths[1])
    assert load_checkpoint(paths[0])[1].network == "inv_plus_notes"

    def without_notes(params):
        section = params["packaged"]
        del (
            section["note_training"],
            section["following"]["fast_cost"],
            section["following"]["heard_share"],
        )

    edit_yaml(tiny_params, without_notes)
    cli("package", "--jobs=1", commands=app)
    assert load_checkpoint(paths[0])[1].network == "inv_plus_bars"
