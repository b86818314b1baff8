"""A network's scores on GTZAN's validation clips, and on held-out songs that are hard to follow."""

from functools import cache, partial

import numpy as np
from torch import nn

from benchmarks.recordings import gtzan
from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.corpora.songs import load_songs
from groovebench.dataset.features import ALL_BANDS, compute_features
from groovebench.dataset.song_clips import HELD_OUT, sample_song_excerpts, song_clips
from groovebench.decoding.decoder import DecoderSettings
from groovebench.decoding.follower import evidence_for
from groovebench.decoding.states import BarSpace
from groovebench.evaluation.metrics import f1
from groovebench.io.audio import read_audio
from groovebench.music import Beats
from groovebench.networks.inference import clip_logits
from groovebench.networks.packaged.bar_layers import bar_judge
from groovebench.networks.packaged.bar_network import bars_of
from groovebench.progress import progress
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import data_home
from groovebench.tracking.timing import on_soft_attacks
from groovebench.tracks.gtzan import TRACK, songs_of
from groovebench.units import Array
from pipelines.tracker.songs.alignment import mended
from pipelines.tracker.songs.expression import Performer, Variety

_SONG_S = 24
_SONGS = {
    "odd_bars": (100, Variety(unaccompanied=0.1, free_timing=0, other_metres=1)),
    "free_timing": (60, Variety(unaccompanied=0.5, free_timing=1, other_metres=0)),
}


@cache
def _clips() -> list[tuple[str, Beats, Array]]:
    """Each clip's kind, labels and features."""
    collection = load_songs([data_home() / "rwc", data_home() / "midi"], mended)
    songs = songs_of(collection.songs, HELD_OUT)
    fonts = load_kits().required_fonts
    sources = [("gtzan", r.info().beats, partial(read_audio, r.path)) for r in gtzan("validation")]
    sample = partial(sample_song_excerpts, songs, demo_grooves(), HELD_OUT, length_s=_SONG_S)
    for seed, (kind, (count, variety)) in enumerate(_SONGS.items(), 3):
        excerpts = sample(wanted=count, seed=seed, arranger=Performer(variety))
        sources += [(kind, clip.info().beats, clip.audio) for clip in song_clips(excerpts, fonts)]
    clips = []
    with progress("Listening", len(sources), "clip") as bar:
        for kind, beats, audio in sources:
            clips.append((kind, beats, compute_features(audio(), ALL_BANDS)))
            bar.update()
    return clips


class Listener:
    def __init__(self, network: nn.Module) -> None:
        self._logits = dict(clip_logits(network, [features for *_, features in _clips()]))
        self._bars = bars_of(network)

    def scores(
        self,
        settings: DecoderSettings,
        spaces: list[BarSpace],
        with_bars: bool = True,
        *,
        delayed: bool = True,
    ) -> dict[str, float]:
        """Downbeat and beat F1 on each kind of clip.

        `with_bars` uses the bar networks. `delayed` moves beats onto soft attacks, as `track` does.
        """
        found: dict[str, list[float]] = {}
        for index, (kind, truth, features) in enumerate(_clips()):
            bars = bar_judge(self._bars, features) if with_bars else None
            beats = evidence_for(self._logits[index], spaces, settings, bars).decode(settings)
            if delayed:
                beats = on_soft_attacks(features, beats)
            trim_s = TRACK.trim_s if kind == "gtzan" else 0
            found.setdefault(kind, []).append(f1(truth.downbeats, beats.downbeats, trim_s))
            found.setdefault(f"{kind}_beats", []).append(f1(truth.times, beats.times, trim_s))
        return {name: float(np.mean(scores)) for name, scores in found.items()}
