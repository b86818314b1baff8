"""How often recorded speech gets beats, and how often the music that is most like it gets none.

The voices are Debian's: Asterisk's telephone prompts, and the dialogue of the game Fish Fillets.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator
from scipy import fft
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import log_expit

from benchmarks.measure import Figures
from benchmarks.recordings import gtzan
from groovebench.corpora.groove import load_groove
from groovebench.corpora.songs import load_songs
from groovebench.diagnosis.variations import FACTORS
from groovebench.digests import generator_for
from groovebench.io.audio import read_audio
from groovebench.music import Pattern
from groovebench.synthesis.band import render_band
from groovebench.synthesis.effects import in_a_room, produce
from groovebench.synthesis.kits import Font, load_kits
from groovebench.synthesis.voice import melody_of, sing
from groovebench.system.paths import data_home
from groovebench.tracking.pulse import MUSIC_WEIGHTS, signs_of_music
from groovebench.tracking.tracker import Tracker
from groovebench.units import SAMPLE_RATE, Array, sample_count

_SHARE = Path("/usr/share")
_PROMPTS = "asterisk/sounds/{}_*/*.g722"
_DIALOGUE = "games/fillets-ng/sound/*/{}/*-[mv]-*.ogg"
VOICES = {
    "validation": (_PROMPTS.format("en"), _PROMPTS.format("fr"), _DIALOGUE.format("cs")),
    "test": (_PROMPTS.format("it"), _PROMPTS.format("ru"), _DIALOGUE.format("nl")),
}
_CLIPS_OF_A_VOICE = 10
_MELODIES = 30
_NOISES = 16
_MUSIC_PRIOR = 1.5
_RIDGE = 1e-5  # noise is so unlike music that its weights would grow without bound
_CLIP_S = 30
_SENTENCE_BYTES = 20_000  # smaller files are single words or beeps


def speech_validation() -> Figures:
    return _figures("validation")


def speech_test() -> Figures:
    return _figures("test")


def pulse_fit() -> Figures:
    """The weights of `groovebench.tracking.pulse`, from the validation clips.

    Each kind of clip counts the same, and all music `_MUSIC_PRIOR` times as much as the rest.
    """
    tracker = Tracker()
    recordings = (("gtzan", read_audio(item.path)) for item in gtzan("validation"))
    random = np.random.default_rng(0)
    signs = defaultdict(list)
    for kind, audio in chain(clips("validation"), recordings):
        others = [_in_another_voice(audio, random)] if kind.startswith("speech") else []
        for analysis in map(tracker.analyse, [audio, *others]):
            signs[kind].append(signs_of_music(analysis.features, analysis.logits))
    seconds = {kind: np.concatenate(rows) for kind, rows in signs.items()}
    music = [rows for kind, rows in seconds.items() if not kind.startswith(tuple(MUSIC_WEIGHTS))]
    weights = {}
    for name in MUSIC_WEIGHTS:
        others = [rows for kind, rows in seconds.items() if kind.startswith(name)]
        weights[name] = _fitted(music, others).round(1).tolist()
    return {"weights": weights}


def _in_another_voice(words: Array, random: Generator) -> Array:
    """Higher and faster, or lower and slower, and through another microphone."""
    words = soxr.resample(words, SAMPLE_RATE, SAMPLE_RATE * 2 ** random.uniform(-0.3, 0.3))
    hertz = fft.rfftfreq(len(words), 1 / SAMPLE_RATE)
    decibels = np.interp(hertz, [60, 200, 1000, 3000, 8000], random.normal(0, 6, 5))
    return np.asarray(fft.irfft(fft.rfft(words) * 10 ** (decibels / 20)), np.float32)


def _fitted(music: list[Array], others: list[Array]) -> Array:
    def loss(weights: Array) -> float:
        missed = np.mean([-log_expit(rows @ weights).mean() for rows in music])
        mistaken = np.mean([-log_expit(-rows @ weights).mean() for rows in others])
        return float(_MUSIC_PRIOR * missed + mistaken + _RIDGE * weights @ weights)

    return np.asarray(minimize(loss, np.zeros(music[0].shape[1])).x)


def _figures(split: str) -> Figures:
    tracker = Tracker()
    has_beats = defaultdict(list)
    for kind, audio in clips(split):
        has_beats[kind].append(len(tracker.analyse(audio).tracking.beats) > 0)
    return {kind: {"clips": len(has), "with_beats": sum(has)} for kind, has in has_beats.items()}


def clips(split: str) -> Iterator[tuple[str, Array]]:
    """Each clip's kind and audio. The splits share no voice, song or performance."""
    random = np.random.default_rng(list(VOICES).index(split))
    for voice in VOICES[split]:
        for words in spoken(voice, random):
            yield "speech", words
            yield "speech_in_a_room", in_a_room(words, 0.6, random)
            yield "speech_in_a_hall", in_a_room(words, 1.8, random)
            hiss = random.standard_normal(len(words), np.float32)
            yield "speech_with_hiss", words + hiss * words.std() / 10
    yield from _solos(split, random)
    for _ in range(_NOISES):
        yield "noise", _noise(random)


def _noise(random: Generator) -> Array:
    """From hiss to rumble, steady or swelling like wind."""
    samples = sample_count(_CLIP_S)
    noise = lfilter([1], [1, -random.choice([0, 0.5, 0.9, 0.99])], random.normal(size=samples))
    swell = random.normal(0, random.choice([0, 0.5]), _CLIP_S)
    gain = np.exp(np.interp(np.arange(samples) / SAMPLE_RATE, np.arange(_CLIP_S), swell))
    return np.asarray(noise * gain / noise.std() / 20, np.float32)


def spoken(voice: str, random: Generator) -> Iterator[Array]:
    """Runs of sentences in the order of their names, which keeps a scene's lines together."""
    paths = [path for path in sorted(_SHARE.glob(voice)) if path.stat().st_size > _SENTENCE_BYTES]
    if not paths:
        raise SystemExit(f"There is no {_SHARE / voice}. Run: make voices")
    for run in np.array_split(np.array(paths), _CLIPS_OF_A_VOICE):
        words = np.zeros(0, np.float32)
        for path in run:
            breath = np.zeros(sample_count(random.uniform(0.05, 0.5)), np.float32)
            words = np.concatenate([words, read_audio(path), breath])
            if len(words) >= _CLIP_S * SAMPLE_RATE:
                break
        yield words[: _CLIP_S * SAMPLE_RATE]


def _solos(split: str, random: Generator) -> Iterator[tuple[str, Array]]:
    """Drums alone, and melodies that are played or sung alone."""
    font = load_kits().required_fonts[0]
    samples = sample_count(_CLIP_S)
    for groove in load_groove():
        if groove.split == split and groove.duration_s > _CLIP_S:
            drums = render_band(_opening(groove.notes), font, samples, random)
            yield "drums", produce(drums, random)
            yield from _unsteady_drums(groove, font)
    songs = load_songs([data_home() / "rwc"]).songs[list(VOICES).index(split) :: len(VOICES)]
    melodies = [song.notes[melody_of(song.notes)] for song in songs]
    melodies = [notes for notes in melodies if len(notes) > 100]
    for notes in map(_opening, melodies[:: len(melodies) // _MELODIES][:_MELODIES]):
        yield "melody_played", produce(render_band(notes, font, samples, random), random)
        yield "melody_sung", produce(sing(notes, samples, random), random)


def _unsteady_drums(groove: Pattern, font: Font) -> Iterator[tuple[str, Array]]:
    """Like speech, these neither repeat exactly nor hold a pitch. Half of them are dry."""
    random = generator_for(groove.name)
    opening = groove.excerpt(groove.name, 0, _CLIP_S)
    for factor, level in (("rubato", 20), ("timing", 40)):
        notes = FACTORS[factor].notes(opening, level).notes
        drums = render_band(notes, font, sample_count(_CLIP_S), random)
        yield f"drums_{factor}", produce(drums, random) if random.random() < 0.5 else drums


def _opening(notes: Array) -> Array:
    notes = notes.copy()
    notes["start"] -= notes["start"].min()
    return np.asarray(notes[notes["start"] < _CLIP_S])
