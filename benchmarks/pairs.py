"""Each hot path beside its peer, in one process.

Times are medians after a warm-up, but the slowest sides run once. Other work on the machine can
halve the layers' ratio, and madmom's time can halve or double between runs. The peer that renders
spends much of its time loading the SoundFont for every clip. It also adds reverb, so its features
need only correlate with ours by 0.9.
"""

import copy
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path
from unittest import mock

import librosa
import mir_eval
import numpy as np
import onnxruntime
import pretty_midi
import soundfile
import soxr
import torch
from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor
from madmom.ml import hmm

import groovebench
from benchmarks.measure import Figures, command, race
from benchmarks.song import render_song
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset import features
from groovebench.dataset.clips import DrumClip, parse_scales
from groovebench.dataset.reader import Dataset
from groovebench.dataset.render import render
from groovebench.dataset.shards import Layout
from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.decoding.reference import FullModel
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import f1, f1_scores
from groovebench.layers.fast import spectral, spectral_cpu
from groovebench.music import remap_keys
from groovebench.networks.contract import build_network
from groovebench.networks.packaged.note_labels import NOTE_LABELS
from groovebench.synthesis.kits import load_kits
from groovebench.system.workers import Workers
from groovebench.tracks.paper import paper_clips, sample_bars
from groovebench.units import HOP, SAMPLE_RATE, Array
from pipelines.tracker.bfloat16 import has_native_bfloat16
from pipelines.tracker.muon import Muon
from pipelines.tracker.note_batches import NoteBatch

_MADMOM_COMMAND = """
import sys, onnxruntime
from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor
onnxruntime.set_default_logger_severity(3)
print(DBNDownBeatTrackingProcessor([3, 4], fps=100)(RNNDownBeatProcessor()(sys.argv[1])))
"""


def _layers(clips: int, *, backward: bool) -> Figures:
    """The peer is `conv1d`. Under `torch_fft`, it is the layer's form in plain `torch.fft`."""
    torch.manual_seed(0)
    layer = groovebench.TempoInvariantConv1d
    fast = torch.nn.Sequential(layer(32, 16), layer(16, 16))
    direct = copy.deepcopy(fast)
    direct[0].method = direct[1].method = "direct"
    x = torch.randn(clips, 32, 600, requires_grad=backward)

    def run(network: torch.nn.Sequential) -> torch.Tensor:
        with torch.set_grad_enabled(backward):
            y = network(x)
        if backward:
            return torch.autograd.grad(y.square().mean(), [*network.parameters(), x])[0]
        return y

    def error(a: torch.Tensor, b: torch.Tensor) -> float:
        return float((a - b).abs().max() / b.abs().max())

    def by_torch_fft() -> torch.Tensor:
        with mock.patch.object(spectral_cpu, "circular", spectral.circular):
            return run(fast)

    against = partial(race, lambda: run(fast), disagreement=error, tolerance=1e-3)
    return against(lambda: run(direct), repeats=(7, 1)) | {"torch_fft": against(by_torch_fft)}


def layers_forward() -> Figures:
    return _layers(16, backward=False)


def layers_backward() -> Figures:
    return _layers(8, backward=True)


def note_training() -> Figures:
    """Five steps on one random batch, with our Muon and with that of torch 2.9 or later."""
    torch.manual_seed(0)
    untrained = build_network("note_network")
    clips, frames = 16, 600
    shapes = (clips, frames // 2, NOTE_LABELS), (clips, frames, 2)
    marks = [(torch.rand(shape) < 0.1).float() for shape in shapes]
    batch = NoteBatch(torch.rand(clips, frames, features.ALL_BANDS), *marks)

    def last_loss(kind: Callable[..., torch.optim.Optimizer]) -> float:
        torch.manual_seed(0)
        network = copy.deepcopy(untrained)
        optimiser = kind(network.parameters(), lr=0.004)
        for _ in range(5):
            optimiser.zero_grad()
            loss = batch.loss(network, torch.device("cpu"))
            loss.backward()
            optimiser.step()
        return loss.item()

    torch_muon = partial(torch.optim.Muon, adjust_lr_fn="match_rms_adamw")
    sides = partial(last_loss, Muon), partial(last_loss, torch_muon)
    figures = race(*sides, lambda a, b: abs(a / b - 1), tolerance=0.01, repeats=(3, 3))
    return figures | {"native_bfloat16": has_native_bfloat16(torch.device("cpu"))}


class _Densities(hmm.ObservationModel):
    def log_densities(self, observations: Array) -> Array:
        return observations


def decoding() -> Figures:
    """madmom's compiled Viterbi gets our states, transitions and densities ready-made."""
    logits = np.random.default_rng(0).normal(-5, 2, (1, 25, 1500)).astype(np.float32)
    space = BarSpace()
    settings = DecoderSettings()
    full = FullModel.build(logits, space, settings)
    inner = np.setdiff1d(np.arange(len(full.columns)), full.first)
    # As in madmom's bar model, transitions too unlikely for a float are dropped.
    source, target = np.nonzero(np.exp(full.transitions) > np.spacing(1))
    transitions = hmm.TransitionModel.from_dense(
        np.concatenate([inner, full.first[target]]),
        np.concatenate([inner - 1, full.last[source]]),
        np.concatenate([np.ones(len(inner)), np.exp(full.transitions[source, target])]),
    )
    peer = hmm.HiddenMarkovModel(transitions, _Densities(full.columns.astype(np.uint32)))

    def differing_bar_lines(ours: tuple[float, Array], theirs: tuple[Array, float]) -> int:
        starts = np.flatnonzero(np.isin(theirs[0], full.first))
        return len(np.setxor1d(starts, ours[1][ours[1][:, 0] >= 0, 0]))

    figures = race(
        lambda: Evidence(logits).best_path(space, settings),
        lambda: peer.viterbi(full.densities),
        differing_bar_lines,
        tolerance=0,
        repeats=(25, 5),
    )
    return figures | {"states": len(full.columns)}


def _peer_features(clip: DrumClip) -> Array:
    kit = clip.kit
    midi = pretty_midi.PrettyMIDI()
    midi.instruments.append(pretty_midi.Instrument(kit.preset, is_drum=kit.bank == 128))
    for start, length, key, velocity, *_ in remap_keys(clip.notes(), kit.key_map).tolist():
        midi.instruments[0].notes.append(pretty_midi.Note(velocity, key, start, start + length))
    audio = midi.fluidsynth(SAMPLE_RATE, str(kit.font.path()))
    mel = librosa.feature.melspectrogram(
        y=audio.astype(np.float32),
        sr=SAMPLE_RATE,
        n_fft=features.MEL_WINDOW,
        hop_length=HOP,
        n_mels=features.MEL_BANDS,
        fmin=features.MEL_RANGE_HZ[0],
        power=1,
        htk=True,
        norm=None,
    )
    return features.compress(mel.T).astype(np.float16)


def rendering() -> Figures:
    return _rendering("27")


def rendering_few() -> Figures:
    """Three clips a kit: nearly all our time goes to playing each kit's hits for the first time."""
    return _rendering("3")


def _rendering(scales: str) -> Figures:
    """One pattern on the 40 kits. No hit is cached when our side starts."""
    patterns = sample_bars(demo_grooves()[1:2], bars=1, seed=0)
    clips = paper_clips(patterns, load_kits().pick([]), parse_scales(scales), seed=0)
    _peer_features(clips[0])  # librosa imports lazily
    with tempfile.TemporaryDirectory() as scratch:

        def ours() -> list[Array]:
            render(clips, Path(scratch, "ours"), Layout(), Workers(1))
            data = Dataset(Path(scratch, "ours"))
            return [np.array(data.features(row)) for row in data.manifest.itertuples()]

        def peer() -> list[Array]:
            found = [_peer_features(clip) for clip in clips]
            np.save(Path(scratch, "peer.npy"), np.concatenate(found))
            return found

        def unlikeness(first: list[Array], second: list[Array]) -> float:
            """The peer keeps one channel and adds reverb, so the two can only be alike."""
            pairs = [(a[: len(b)], b[: len(a)]) for a, b in zip(first, second, strict=True)]
            return 1 - np.median([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in pairs])

        figures = race(ours, peer, unlikeness, tolerance=0.1, repeats=(1, 1), warm_up=False)
    return figures | {"clips": len(clips)}


def scoring() -> Figures:
    random = np.random.default_rng(0)
    references = [np.arange(7) * random.uniform(1, 4) + 1 for _ in range(20_000)]
    estimates = [np.sort(times + random.normal(0, 0.06, 7)) for times in references]
    figures = race(
        lambda: f1_scores(references, estimates),
        lambda: list(map(mir_eval.beat.f_measure, references, estimates)),
        lambda ours, theirs: np.abs(ours - theirs).max(),
        tolerance=0,
    )
    return figures | {"clips": len(references)}


def tracking() -> Figures:
    """A 4-minute song as a 44.1 kHz WAV file, against madmom exactly as it is installed."""
    onnxruntime.set_default_logger_severity(3)
    networks = RNNDownBeatProcessor()
    decoder = DBNDownBeatTrackingProcessor([3, 4], fps=100)
    with tempfile.TemporaryDirectory() as scratch:
        song = str(Path(scratch, "song.wav"))
        soundfile.write(song, soxr.resample(render_song(112)[0], SAMPLE_RATE, 44_100), 44_100)
        figures = race(
            lambda: groovebench.track(song).downbeats,
            lambda: decoder(networks(song)),
            lambda ours, theirs: 1 - f1(theirs[theirs[:, 1] == 1, 0], ours),
            tolerance=0.05,
            repeats=(3, 1),
        )
        # The two take turns, so that a slow spell of the machine falls on both.
        sides = (["-m", "groovebench", "track"], ["-c", _MADMOM_COMMAND])
        turns = [[command(sys.executable, *side, song) for side in sides] for _ in range(5)]
    ours, peer = (sorted(runs, key=itemgetter("seconds"))[2] for runs in zip(*turns, strict=True))
    ratio = round(peer["seconds"] / ours["seconds"], 1)
    return figures | {"whole_command": {"ratio": ratio, "ours": ours, "peer": peer}}
