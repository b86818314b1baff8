"""What each step computes, held against pinned.json.

A change that passes here moves no published figure. After a change that is meant to move them,
write the new pins, read them with `git diff`, and run the affected pipelines again:

    GROOVEBENCH_REPIN=1 pytest tests/test_pinned.py

Processors round differently, so computed values have a tolerance. FluidSynth's releases sound a
little different, so whatever follows from rendered audio is held tightly only under the release
that made the pins. Every step but the rendering also has pins that need no FluidSynth.
"""

import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
import torch

import groovebench
from groovebench.baselines.rules import chance, first_onset
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.dataset.clips import DrumClip
from groovebench.dataset.features import ALL_BANDS, compute_features
from groovebench.dataset.reader import Dataset
from groovebench.dataset.song_clips import SongClip, sample_song_excerpts
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.follower import FollowerSettings
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.bootstrap import bootstrap
from groovebench.evaluation.metrics import all_scores, error_kind
from groovebench.music import DRUMS, NOTE, Beats, Pattern
from groovebench.networks.checkpoint import load_checkpoint
from groovebench.networks.contract import build_network
from groovebench.networks.inference import clip_logits
from groovebench.synthesis.drums import hit_bank
from groovebench.synthesis.fluid import synthesiser
from groovebench.synthesis.kits import load_kits
from groovebench.training.loop import schedule
from groovebench.training.settings import Training
from groovebench.training.state import TrainingState, rmsprop
from groovebench.training.targets import joint_loss, make_targets
from groovebench.training.timbre import vary_timbre
from pipelines.tracker.__main__ import app as tracker_stages
from pipelines.tracker.songs.charts import write_chart, write_melody
from pipelines.tracker.songs.expression import Performer, Variety
from tests.helpers import ROOT, drum_notes, edit_yaml, hits, metre, tempo, write_midi

PINS = Path(__file__).with_name("pinned.json")
RATE = 22_050
ROUNDING = 1e-4  # of one pass through float32 arithmetic
TRAINED = 1e-3  # a few steps of training let rounding grow
OTHER_RELEASE = 0.15  # FluidSynth 2.5.3 differs from 2.3.1 by up to 0.06
CLIP_COLUMNS = ["clip", "kit", "family", "split", "scale", "bpm", "duration", "performance"]


class Pins:
    """Compares values with the stored ones, or stores them if GROOVEBENCH_REPIN is set."""

    def __init__(self):
        self.is_writing = bool(os.environ.get("GROOVEBENCH_REPIN"))
        self.stored = json.loads(PINS.read_text())
        if self.is_writing:
            self.stored["synthesiser"] = synthesiser()
        self.has_same_sound = self.stored["synthesiser"] == synthesiser()

    def _pinned(self, name, value):
        if self.is_writing:
            self.stored[name] = value
            lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(self.stored.items()))
            PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        return self.stored[name]

    def equal(self, name, value, *, rendered=False):
        """`rendered` marks a choice that another release of FluidSynth may make otherwise."""
        value = json.loads(json.dumps(value))
        if self.has_same_sound or not rendered:
            assert value == self._pinned(name, value), name

    def close(self, name, values, tolerance, *, rendered=False):
        """The tolerance is a share of the largest pinned value."""
        values = [float(f"{value:.8g}") for value in np.ravel(values)]
        pinned = self._pinned(name, values)
        if rendered and not self.has_same_sound:
            tolerance = OTHER_RELEASE
        assert values == pytest.approx(pinned, abs=tolerance * np.abs(pinned).max()), name


@pytest.fixture
def pins():
    return Pins()


def sketch(values):
    """An array's RMS and four random projections, which move if any part of it does."""
    values = np.asarray(values, float).ravel()
    directions = np.random.default_rng(0).standard_normal((4, len(values)))
    return np.append(np.linalg.norm(values), directions @ values) / np.sqrt(len(values))


def checksum(values):
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def rounded(arrays):
    return [np.round(array, 4).tolist() for array in arrays]


def plain_music(bpm=120, beats_in_bar=4, seconds=12, seed=0):
    """Audio that needs no synthesiser: a kick and a new chord on each bar, and noisy beats."""
    random = np.random.default_rng(seed)
    audio = random.normal(0, 1e-3, seconds * RATE)
    times = np.arange(0.31, seconds - 0.5, 60 / bpm)
    numbers = np.arange(len(times)) % beats_in_bar + 1
    after = np.arange(RATE // 2) / RATE
    for time, number in zip(times, numbers, strict=True):
        if number == 1:
            chord = 220 * 2 ** ((random.integers(12) + np.array([[-12], [0], [4], [7]])) / 12)
        sound = 0.05 * np.sin(2 * np.pi * chord * after).sum(axis=0) * np.exp(-8 * after)
        sound += random.normal(0, 0.1, len(after)) * np.exp(-60 * after)
        if number == 1:
            sound += 0.4 * np.sin(2 * np.pi * 60 * after) * np.exp(-15 * after)
        audio[round(time * RATE) :][: len(after)] += sound
    return audio.astype(np.float32), Beats(times, numbers)


def plain_features(frames, seed=0):
    return (3 * np.random.default_rng(seed).random((frames, ALL_BANDS)) ** 4).astype(np.float16)


def small_song():
    """Two minutes of a melody, a bass, a distorted guitar, chords and drums."""
    random, rows = np.random.default_rng(0), []
    for beat in range(200):
        start = beat * 0.6
        rows.append((start, 0.5, random.integers(60, 80), 90, 0, 73))
        rows.append((start + 0.3, 0.2, 52, 70, 1, 30))
        rows.append((start, 0.1, (36, 38)[beat % 2], 100, 4, DRUMS))
        rows.append((start + 0.3, 0.1, 42, 60, 4, DRUMS))
        if beat % 4 == 0:
            root = random.integers(36, 43)
            rows.append((start, 2, root, 100, 2, 33))
            rows += [(start, 2.2, root + step, 70, 3, 0) for step in (12, 16, 19)]
    notes = np.sort(np.array(rows, NOTE), order="start")
    return Pattern("song", "song", "POP909", notes, Beats.steady(100, 50), 120)


def test_features(pins):
    features = compute_features(plain_music(seconds=4)[0], ALL_BANDS)
    pins.equal("features: shape", features.shape)
    pins.close("features: mel", sketch(features[:, :64]), ROUNDING)
    pins.close("features: semitones", sketch(features[:, 64:]), ROUNDING)


@pytest.mark.parametrize("kit", ["fluid-room", "opl3", "avl-red-zeppelin", "tim-808", "audiophob"])
def test_drum_rendering(pins, kits, kit):
    groove = next(groove for groove in demo_grooves() if groove.name == "disco")
    crescendo = drum_notes(*((step / 32, 38, 20 + step) for step in range(0, 108, 2)))
    groove = replace(groove, notes=np.concatenate([groove.notes, crescendo]))
    audio = DrumClip(groove.excerpt("disco", 0, 4), kits[kit], 5, "test", 0.2).audio()
    pins.close(f"drums: {kit}", sketch(compute_features(audio)), ROUNDING, rendered=True)
    pins.close(f"drums: level of {kit}", audio.std(), ROUNDING, rendered=True)


def test_the_hits_that_stand_in_for_softer_ones(pins, kits):
    banks = (hit_bank(kits[kit]) for kit in ("fluid-standard", "fluid-jazz", "tim-standard"))
    strokes = [(key, velocity) for key in (36, 38, 42) for velocity in range(20, 128, 3)]
    chosen = [bank.stand_in(*stroke)[0] for bank in banks for stroke in strokes]
    pins.equal("drums: stand-ins", checksum(chosen), rendered=True)


@pytest.mark.parametrize("extras", [(), ("voice", "stems"), ("rap",), ("mp3",)], ids=str)
def test_song_rendering(pins, kits, extras):
    drums = kits["avl-black-pearl"] if "stems" in extras else None
    font = load_kits().required_fonts[0]
    songs = (small_song().excerpt(f"song-{number}", 1, 4) for number in range(3))
    audio = np.concatenate([SongClip(song, font, drums, extras).audio() for song in songs])
    tolerance = 0.15 if "mp3" in extras else ROUNDING  # the codec magnifies rounding
    name = f"song with {list(extras)}"
    pins.close(name, sketch(compute_features(audio, ALL_BANDS)), tolerance, rendered=True)


@pytest.mark.parametrize("track", ["gtzan", "packaged"])
def test_arrangements(pins, track):
    variety = Variety(unaccompanied=0.2, free_timing=0.2, other_metres=0.3, riffs=0.2, loops=0.2)
    arranger = Performer(variety, {}) if track == "packaged" else None
    styles = ("POP909", "RWC-C", "RWC-J", "MMA-blues")
    songs = [replace(small_song(), style=style) for style in styles]
    melody_and_chords = songs[0].notes[np.isin(songs[0].notes["part"], [0, 3])]
    songs.append(replace(songs[0], style="other", notes=melody_and_chords))
    excerpts = sample_song_excerpts(
        songs, demo_grooves(), "train", wanted=80, length_s=10, seed=0, arranger=arranger
    )
    pins.equal(f"arrangements: {track}", checksum([(e.name, e.fingerprint) for e in excerpts]))


@pytest.mark.parametrize("harmony", ["jazz", "blues", "folk", "pop", "classical"])
def test_charts(pins, harmony):
    random = np.random.default_rng(0)
    chart = write_chart(harmony, 4, 32, random)
    melody = write_melody(chart, 65, 0.6, random)
    chords = [list(map(str, bar)) for bar in chart.bars]
    pins.equal(f"charts: {harmony}", checksum([chords, rounded(melody.tolist())]))


def test_targets_and_loss(pins):
    times = np.cumsum(np.linspace(0.3, 0.9, 14))
    targets = make_targets(Beats(times, np.arange(14) % 3 + 1), 20, (2, 25, 300))
    pins.close("targets", sketch(targets), ROUNDING)
    logits = torch.from_numpy(np.random.default_rng(0).normal(-4, 1, (1, *targets.shape)))
    loss = joint_loss(logits, torch.from_numpy(targets)[None], torch.tensor([250]))
    pins.close("loss", loss, ROUNDING)


def test_varied_timbre(pins):
    torch.manual_seed(0)
    features = torch.from_numpy(plain_features(400)).float().reshape(8, 50, -1).mT
    pins.close("varied timbre", sketch(vary_timbre(features)), ROUNDING)


def test_schedule_and_weight_average(pins):
    budget = {"epochs": 9, "steps_per_epoch": 1, "batch_size": 1, "window_s": 1}
    settings = Training(**budget, learning_rate=1, plateau_epochs=2, stop_epochs=5)
    losses = [1, 0.9968, 0.994, 0.9939, 0.9, 0.91, 0.92, 0.93, 0.94]
    for name, way in (("plateau", {}), ("anneal", {"anneal": True}), ("stop", {"stop_epochs": 3})):
        steps = [schedule(losses[:done], settings.model_copy(update=way)) for done in range(10)]
        pins.close(f"schedule: {name}", steps, 1e-6)
    state = TrainingState(torch.nn.Linear(1, 1, bias=False), rmsprop)
    for step in range(1200):
        torch.nn.init.constant_(state.network.weight, step)
        state.update_average(step)
    pins.close("weight average", state.average.weight.item(), ROUNDING)


@pytest.mark.parametrize(
    "name",
    [
        *("inv", "noinv", "inv_plus", "noinv_plus", "inv_onsets", "inv_dense"),
        *("tcn", "transformer"),
        *("inv_large", "noinv_large", "inv_plus_music", "inv_plus_notes"),
    ],
)
def test_inference(pins, name):
    torch.manual_seed(0)
    network = build_network(name).eval()
    with torch.no_grad():
        for parameter in network.parameters():  # a layer that starts at zero hides those before it
            parameter += 0.05 * torch.randn_like(parameter)
    clips = [plain_features(frames, seed=frames) for frames in (610, 130, 150)]
    logits = np.concatenate([found for _, found in clip_logits(network, clips)], axis=-1)
    pins.equal(f"{name}: shape of logits", logits.shape)
    pins.close(f"{name}: mean logit", logits.mean(), ROUNDING)
    pins.close(f"{name}: logits", sketch(logits - logits.mean()), ROUNDING)


@pytest.mark.parametrize("kind", [DecoderSettings, FollowerSettings])
def test_decoding(pins, kind):
    """Faint, drifting beats in noise, where each of the decoder's costs decides something."""
    random, found = np.random.default_rng(0), []
    for metres in ((4,), (3, 4), (3, 4, 5, 7), (2, 3, 4, 5, 6, 7)):
        for strength in (0, 3, 6):
            times = np.cumsum(random.uniform(0.3, 0.8) * np.linspace(1, 1.2, 50))
            numbers = np.arange(50) % np.repeat(random.choice(metres, 2), 25) + 1
            targets = make_targets(Beats(times, numbers), 0, (2, 25, 900))
            logits = (strength * targets + random.normal(-4, 2, targets.shape)).astype(np.float32)
            spaces = [BarSpace(beats_in_bar) for beats_in_bar in metres]
            # A network gives beats or only downbeats, at each tempo or at none.
            for given in (logits, logits[:1], logits[:1].max(axis=1, keepdims=True)):
                for settings in (kind(), kind(sigma=0.3, tempo_penalty=30)):
                    beats = settings.evidence(given, spaces).decode(settings)
                    found.append(rounded([beats.times, beats.numbers]))
    pins.equal(f"decoding: {kind.__name__}", checksum(found))


def test_metrics_and_bootstrap(pins):
    random, scores, kinds = np.random.default_rng(0), [], []
    reference = np.arange(1.0, 30)
    for period in np.tile([1, 1, 1.07, 1.09, 0.5, 2], 10):
        estimate = np.arange(random.choice([1, 1.5]), 30, period)
        estimate += random.normal(0, random.uniform(0.02, 0.1), len(estimate))
        scores.append(all_scores(reference, np.sort(estimate), trim_s=5))
        kinds.append(error_kind(reference, np.sort(estimate), scores[-1]["f1"]))
    table = pd.DataFrame(scores)
    pins.close("metrics", table[["f1", "precision", "recall", "cmlt", "amlt"]].mean(), 1e-6)
    pins.equal("kinds of error", checksum(kinds))
    interval = bootstrap(table["f1"] - 0.3, random.integers(12, size=len(table)))
    pins.close("bootstrap", [interval.mean, interval.low, interval.high, interval.p], 1e-6)


def test_baselines(pins):
    audio = np.linspace(0, 1, 12 * RATE) ** 3  # a fade-in, where the threshold sets the time
    pins.close("first_onset", first_onset(audio, RATE), 1e-6)
    pins.close("chance", chance(audio, RATE), 1e-6)


@pytest.mark.parametrize(("bpm", "bar", "commercial"), [(126, 4, False), (88, 3, True)])
def test_the_packaged_tracker(pins, bpm, bar, commercial):
    found = groovebench.track(plain_music(bpm, bar)[0], RATE, commercial=commercial)
    pins.equal(f"tracker at {bpm}: numbers", [found.metre, found.steady, found.numbers.tolist()])
    pins.close(f"tracker at {bpm}: beats", found.beats, 2e-5)
    pins.close(f"tracker at {bpm}: tempo", found.tempo, ROUNDING)
    pins.close(f"tracker at {bpm}: confidence", found.confidence, ROUNDING)


# Whole experiments, through the commands that DVC runs.

BUDGET = {"epochs": 2, "steps_per_epoch": 2, "batch_size": 2, "window_s": 4}
GRID = {"sigmas": [0.1, 3, 100], "tempo_penalties": [30, 300]}
KITS = {
    "kits": ["fluid-standard", "opl3", "avl-black-pearl", "tim-standard", "tim-808"],
    "extra_kits": ["audiophob"],
}


def configure(params, experiment, *, training=None, patterns=None, **settings):
    def change(document):
        section = document[experiment]
        section["training"] = section["training"] | BUDGET | (training or {})
        section["patterns"] = section["patterns"] | (patterns or {})
        section.update(settings)

    edit_yaml(params, change)


def stage(cli, experiment, name, *words):
    if experiment == "packaged":
        cli(name, *words, commands=tracker_stages)
    else:
        cli("stage", name, experiment, *words)


def render_and_pin(cli, pins, experiment, splits):
    """Pin each data set's clips: their names, order, content and labels."""
    stage(cli, experiment, "patterns")
    for split in splits:
        stage(cli, experiment, "render", split, "--jobs=1")
        clips = Dataset(Path("work", experiment, "data", split)).manifest
        # A recording's content is its file's bytes, which depend on libsndfile.
        content = clips["content"][clips["kit"] != "recording"].tolist()
        labels = rounded([*clips["beats"], *clips["beat_numbers"]])
        plan = [clips[CLIP_COLUMNS].to_numpy().tolist(), content, labels]
        pins.equal(f"{experiment}: {split} clips", [len(clips), *map(checksum, plan)])


def pin_training(pins, name, folder, *, rendered=True, tolerance=TRAINED):
    history = json.loads((folder / "training.json").read_text())["history"]
    losses = [[epoch["train_loss"], epoch["validation_loss"]] for epoch in history]
    pins.close(f"{name}: losses", losses, tolerance, rendered=rendered)
    rates = [round(epoch["learning_rate"], 9) for epoch in history]
    pins.equal(f"{name}: learning rates", rates, rendered=rendered)


def pin_runs(pins, experiment, runs, **options):
    for run in runs:
        folder = Path("work", experiment, "models", run)
        pin_training(pins, f"{experiment} {run}", folder, **options)


def pin_predictions(pins, experiment, run, splits, *, rendered=True):
    folder, name = Path("work", experiment, "scores", run), f"{experiment} {run}"
    network, info = load_checkpoint(folder / "model.safetensors")
    [(_, logits)] = clip_logits(network, [plain_features(200)])
    pins.close(f"{name}: logits", sketch(logits), TRAINED, rendered=rendered)
    pins.equal(f"{name}: decoder", info.decoder, rendered=rendered)
    for split in splits:
        table = pd.read_parquet(folder / f"{split}.parquet")
        pins.equal(f"{name}: clips of {split}", checksum(table["clip"].tolist()))
        times = rounded([*table["downbeats"], *table["beats"], *table["downbeats_paper_sigma"]])
        pins.equal(f"{name}: predictions on {split}", checksum(times), rendered=rendered)


def pin_record(pins, track, model, *, rendered=True):
    records = (
        json.loads(path.read_text()) for path in Path("results/records", track).glob("*.json")
    )
    [record] = [record for record in records if record["entrant"]["model"] == model]
    pins.equal(f"record of {track}: test set", [record["track_version"], record["fingerprint"]])
    figures = {name: value for name, value in record["figures"].items() if value is not None}
    pins.equal(f"record of {track}: {model}", figures, rendered=rendered)


def pin_summary(pins, experiment, *, rendered=True):
    summary = pd.read_csv(f"results/{experiment}/summary.csv")
    rows = summary[["model", "split", "f1", "ci_low", "ci_high", "clips"]].to_numpy().tolist()
    pins.equal(f"{experiment}: summary", rows, rendered=rendered)


def test_the_paper_track(cli, pins, tiny_params):
    models = {"models": ["inv", "noinv", "noinv_aug"], "seeds": [1], "epochs_for": {"inv": 1}}
    configure(tiny_params, "paper", **models, decoding=GRID, scales=5, trackers=["first_onset"])
    splits = ["train", "validation", "test"]
    render_and_pin(cli, pins, "paper", splits)
    cli("stage", "train", "paper", "--jobs=1")
    pin_runs(pins, "paper", ["inv-1", "noinv-1", "noinv_aug-1"])
    cli("stage", "evaluate", "paper", "--jobs=1")
    pin_predictions(pins, "paper", "inv-1", splits)


def test_the_unseen_drift_and_metres_tracks(cli, pins, tiny_params):
    search = {"learning_rates": [0.0001, 0.05, 5], "decoding": GRID}
    entries = {"models": ["tcn_all"], "trackers": ["chance"], "vary_timbre_for": []}
    sizes = {"training": {"steps_per_epoch": 4}, "patterns": {"train": 12, "test": 2}}
    configure(tiny_params, "unseen", **KITS, **search, **entries, **sizes)
    splits = ["train", "validation", "test", "drift", "metres"]
    render_and_pin(cli, pins, "unseen", splits)
    cli("stage", "train", "unseen", "--jobs=1")
    pin_runs(pins, "unseen", ["tcn_all-0", "tcn_all-1"])
    cli("stage", "evaluate", "unseen", "--jobs=1")
    for run in ("tcn_all-0", "tcn_all-1"):
        pin_predictions(pins, "unseen", run, splits)
    cli("stage", "report", "unseen")
    pin_summary(pins, "unseen")
    for track in ("unseen", "drift", "metres"):
        pin_record(pins, track, "tcn_all")
        pin_record(pins, track, "chance", rendered=False)


def test_the_octaves_track(cli, pins, tiny_params):
    models = ["inv_onsets", "inv_plus", "noinv_plus", "transformer"]
    sizes = {"training": {"epochs": 1, "steps_per_epoch": 3}, "patterns": {"train": 8}}
    configure(tiny_params, "octaves", models=models, **sizes)
    render_and_pin(cli, pins, "octaves", ["train", "validation", "test"])
    cli("stage", "train", "octaves", "--jobs=1")
    pin_runs(pins, "octaves", [f"{model}-0" for model in models])


def write_recordings():
    """Two recordings to train on, and a small GTZAN, whose numbers decide a file's split."""
    names = ["learn/a", "learn/b", "exam/rock.00001", "exam/jazz.00002"]
    names += ["exam/rock.00021", "exam/jazz.00022"]
    for number, name in enumerate(names):
        audio, beats = plain_music(90 + 13 * number, 4 - number % 2, seed=number)
        Path(name).parent.mkdir(exist_ok=True)
        soundfile.write(f"{name}.wav", audio, RATE)
        Path(f"{name}.beats").write_text(beats.as_text())
    return {"validation": ["exam"], "test": ["exam"]}


def write_song(folder):
    melody = [hits(range(480 * n, 90_000, 1920), 60 + n, channel=0, length=400) for n in range(4)]
    bass = hits(range(0, 90_000, 1920), 40, channel=1, length=900)
    header = [tempo(0, 110), metre(0, 4, 4)]
    write_midi(Path(folder, "song.mid"), header, *melody, bass, hits(range(0, 90_000, 960)))
    return [str(Path(folder).resolve())]


def test_training_on_recordings(cli, pins, tiny_params):
    """From training to the summary without FluidSynth, so that it is tight under any release."""
    sources = write_recordings() | {"train": ["learn"]}
    models = {"models": ["inv", "noinv", "inv_plus"], "vary_timbre_for": ["inv_plus"]}
    configure(tiny_params, "music", **models, patterns=sources, decoding=GRID)
    splits = ["train", "validation", "test"]
    render_and_pin(cli, pins, "music", splits)
    cli("stage", "train", "music", "--jobs=1")
    pin_runs(pins, "music", ["inv-0", "noinv-0", "inv_plus-0"], rendered=False)
    cli("stage", "evaluate", "music", "--jobs=1")
    pin_predictions(pins, "music", "inv_plus-0", splits, rendered=False)
    cli("stage", "report", "music")
    pin_summary(pins, "music", rendered=False)


def test_the_songs_of_the_gtzan_track(cli, pins, tiny_params):
    songs = {"train": ["songs"], "song_folders": write_song("songs")}
    configure(tiny_params, "music", patterns=write_recordings() | songs)
    cli("stage", "patterns", "music")
    cli("stage", "render", "music", "train", "--jobs=1")
    data = Dataset(Path("work/music/data/train"))
    pins.equal("gtzan: songs", data.manifest[["clip", "kit", "content"]].to_numpy().tolist())
    features = np.concatenate([data.features(row) for row in data.manifest.itertuples()])
    pins.close("gtzan: features of songs", sketch(features), ROUNDING, rendered=True)


def test_training_the_packaged_tracker(cli, pins, tiny_params, monkeypatch):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    counts = {"excerpts": 4, "non_commercial_excerpts": 0, "held_out_excerpts": 0, "excerpt_s": 8}
    songs = {"song_folders": write_song("songs"), "backing_songs": 0, "scores": False}
    songs["rhythms"] = {"dance": 1}
    sources = write_recordings() | counts | songs
    budget = BUDGET | {"learning_rate": 0.003, "plateau_epochs": 1, "stop_epochs": 1}
    budget |= {"anneal": True, "vary_timbre": True}
    budgets = {"bar_training": budget, "note_training": budget}
    networks = {"seeds": [0], "editions": {"all": {}}, "decoding": GRID | {"sigmas": [0.1]}}
    configure(tiny_params, "packaged", patterns=sources, drum_kits=[], **budgets, **networks)
    fonts = Path("soundfonts.yaml")
    fonts.write_text((ROOT / fonts).read_text())
    edit_yaml(fonts, lambda listed: listed["fonts"].pop("musescore"))  # `make test` has not got it
    render_and_pin(cli, pins, "packaged", ["train", "validation"])
    stage(cli, "packaged", "package", "--jobs=1")
    for network in ("beats", "notes", "bars-0"):
        pin_training(pins, f"packaged {network}", Path("work/packaged/dvc/models/all", network))
