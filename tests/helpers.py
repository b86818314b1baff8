"""Small inputs that many tests build."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import mido
import numpy as np
import yaml

from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.music import DRUMS, NOTE
from groovebench.system.paths import bundled

ROOT = Path(__file__).parent.parent
GROOVEBENCH = [sys.executable, "-m", "groovebench"]
TINY_KITS = ["fluid-standard", "avl-black-pearl", "tim-standard"]


def drum_notes(*hits):
    """Hits are (start, key, velocity), with an optional length."""
    return np.array([(h[0], (*h, 0.1)[3], h[1], h[2], 0, DRUMS) for h in hits], NOTE)


def write_midi(path, *tracks, resolution=480, kind=1):
    """Each track is a list of (absolute tick, message)."""
    file = mido.MidiFile(type=kind, ticks_per_beat=resolution)
    for events in tracks:
        track, now = file.add_track(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            track.append(message.copy(time=tick - now))
            now = tick
    path.parent.mkdir(parents=True, exist_ok=True)
    file.save(path)
    return path


def hits(ticks, key=36, channel=9, length=30, velocity=100):
    on = mido.Message("note_on", note=key, channel=channel, velocity=velocity)
    off = mido.Message("note_off", note=key, channel=channel)
    return [(t, on) for t in ticks] + [(t + length, off) for t in ticks if length]


def tempo(tick, bpm):
    return tick, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm))


def metre(tick, numerator, denominator):
    return tick, mido.MetaMessage("time_signature", numerator=numerator, denominator=denominator)


def write_groove(folder):
    """The demo grooves in Groove's layout and Roland keys; three are evaluation sessions."""
    splits = ["test"] * 3 + ["validation"] * 2 + ["train"] * 7
    rows = []
    for index, (groove, split) in enumerate(zip(demo_grooves(), splits, strict=True)):
        name = f"drummer1/{'eval_session' if index < 3 else 'session1'}/{index}"
        events = [tempo(0, groove.bpm), metre(0, 4, 4)]
        for start, _, key, velocity, *_ in groove.notes.tolist():
            tick = round(start * groove.bpm / 60 * 480)
            events += hits([tick], {42: 22, 46: 26}.get(key, key), length=80, velocity=velocity)
        write_midi(folder / f"{name}.mid", events)
        rows.append([name, f"{groove.style}/x", "beat", "4-4", f"{name}.mid", split])
    with (folder / "info.csv").open("w", newline="") as file:
        header = ["id", "style", "beat_type", "time_signature", "midi_filename", "split"]
        csv.writer(file).writerows([header, *rows, ["f", "rock", "fill", "4-4", "no.mid", "train"]])


def write_tiny_params(path):
    params = yaml.safe_load(bundled("params.yaml").read_text())
    for name in ("paper", "unseen", "octaves", "music"):
        section = params[name]
        section |= {"models": ["noinv"], "seeds": [0], "trackers": [], "epochs_for": {}}
        section["training"] |= {"epochs": 2, "steps_per_epoch": 2, "batch_size": 2, "window_s": 6}
        section["decoding"] |= {"sigmas": [1, 30], "tempo_penalties": [100]}
        section["once"] = []
        if name != "music":
            section |= {"kits": TINY_KITS, "extra_kits": [], "scales": 3}
    params["paper"]["patterns"]["bars"] = 1
    for name in ("unseen", "octaves"):
        params[name] |= {"folds": 2, "learning_rates": []}
        params[name]["patterns"] |= {"train": 16, "validation": 4, "test": 1}
    params["music"]["patterns"] |= {"excerpts": 3, "held_out_excerpts": 0, "excerpt_s": 8}
    path.write_text(yaml.safe_dump(params))
    return path


def edit_yaml(path, change):
    document = yaml.safe_load(path.read_text())
    change(document)
    path.write_text(yaml.safe_dump(document))


def run(*words, **options):
    """Run a command in a process of its own, and insist that it succeeds."""
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def wait_for(condition, process=None):
    for _ in range(24_000):
        if condition():
            return
        assert process is None or process.poll() is None, "it ended before it could be stopped"
        time.sleep(0.005)
    raise AssertionError("the condition never came true")


def contents(folder):
    files = (
        path for path in folder.rglob("*") if path.is_file() and path.name != ".groovebench.lock"
    )
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def stamps(paths):
    return {path: path.stat().st_mtime_ns for path in paths}
