"""How fast audio and stems are written, and how fast audio on demand is read again."""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pretty_midi
import soundfile

import groovebench
from benchmarks.measure import Figures, command, race
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clip_files import Files
from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.dataset.features import compute_features
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.music import remap_keys
from groovebench.synthesis.drums import drum_stems
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from groovebench.tracks.paper import paper_clips, sample_bars
from groovebench.units import SAMPLE_RATE, Array

_KITS = ("fluid-standard", "opl3", "avl-black-pearl", "tim-standard")  # one of each family


def rendering_stems() -> Figures:
    """One pattern at 27 scales, as a mix and five stems. No hit is cached when our side starts."""
    patterns = sample_bars(demo_grooves()[1:2], bars=1, seed=0)
    clips = paper_clips(patterns, load_kits().pick(_KITS), parse_scales("27"), seed=0)
    cpu_s = {}
    with tempfile.TemporaryDirectory() as scratch:

        def ours() -> Path:
            started = time.process_time()
            layout = Layout(files=Files("wav", stems=True))
            render(clips, Path(scratch, "ours"), layout, Workers(1))
            cpu_s["ours"] = time.process_time() - started
            return Path(scratch, "ours", "audio")

        def peer() -> Path:
            started = time.process_time()
            for clip in clips:
                _write_with_pretty_midi(clip, Path(scratch))
            cpu_s["peer"] = time.process_time() - started
            return Path(scratch)

        def unlikeness(*folders: Path) -> float:
            """The peer keeps one channel and adds reverb, so the mixes can only be alike."""
            pairs = ([_features(folder, clip) for folder in folders] for clip in clips[::5])
            return 1 - float(np.median([np.corrcoef(pair)[0, 1] for pair in pairs]))

        figures = race(ours, peer, unlikeness, tolerance=0.1, repeats=(1, 1), warm_up=False)
    return figures | {"clips": len(clips), "cpu_ratio": round(cpu_s["peer"] / cpu_s["ours"], 1)}


def _write_with_pretty_midi(clip: DrumClip, folder: Path) -> None:
    """The peer: it plays only the stems with notes, sums them to a mix, and makes no features."""
    kit = clip.kit
    notes = clip.notes()
    info = clip.info()
    masks = drum_stems(notes)
    stems = np.zeros((len(masks), round(info.duration * SAMPLE_RATE)))
    for stem, mask in zip(stems, masks.values(), strict=True):
        drums = pretty_midi.Instrument(kit.preset, is_drum=kit.bank == 128)
        for start, length, key, velocity, *_ in remap_keys(notes[mask], kit.key_map).tolist():
            drums.notes.append(pretty_midi.Note(velocity, key, start, start + length))
        audio = drums.fluidsynth(SAMPLE_RATE, str(kit.font.path()))[: len(stem)]
        stem[: len(audio)] = audio
    stems *= 0.89 / np.abs(stems.sum(axis=0)).max()
    soundfile.write(folder / f"{info.clip}.wav", stems.sum(axis=0), SAMPLE_RATE)
    for name, stem in zip(masks, stems, strict=True):
        soundfile.write(folder / f"{info.clip}.{name}.wav", stem, SAMPLE_RATE)


def _features(folder: Path, clip: DrumClip) -> Array:
    audio = soundfile.read(folder / f"{clip.info().clip}.wav", dtype="float32")[0]
    return compute_features(audio).ravel()


def stems_memory() -> Figures:
    """The whole command on one core with audio, notes and stems, and at ten times the clips."""
    figures = {}
    for clips in (150, 1500):
        with tempfile.TemporaryDirectory() as folder:
            options = f"--kit=tim-standard --limit={clips} --stems --notes --jobs=1".split()
            render_all = sys.executable, "-m", "groovebench", "render", "--out", folder
            figures[f"{clips}_clips"] = command(*render_all, *options)
    return figures


def audio_on_demand() -> Figures:
    """Two shuffled passes over a data set with no stored audio, from an empty cache."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, XDG_CACHE_HOME=folder):
        groovebench.render(Path(folder, "set"), kit=_KITS, limit=200, jobs=1)
        data = groovebench.open_dataset(Path(folder, "set"), audio=True)
        figures = {}
        for name in ("first", "second"):
            started = time.perf_counter()
            cpu_started = time.process_time()
            samples = sum(len(data[i]["audio"]) for i in np.random.default_rng(0).permutation(200))
            figures[f"{name}_pass"] = {
                "clips_a_second": round(len(data) / (time.perf_counter() - started)),
                "clips_a_cpu_second": round(len(data) / (time.process_time() - cpu_started)),
            }
    return figures | {"clip_seconds": round(samples / len(data) / SAMPLE_RATE, 1)}
