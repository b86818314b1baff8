"""Songs that are produced more like records: sung, rapped over, amplified, or sold as MP3."""

from numpy.random import Generator

from groovebench.base.arrays import Array
from groovebench.base.digests import fraction_for
from groovebench.dataset.song_clips import SongClip
from groovebench.sources.music import Pattern
from groovebench.sources.song_sets import song_set
from groovebench.synthesis.band import render_band
from groovebench.synthesis.effects import produce, through_mp3
from groovebench.tracking.songs.loops import LOOP, RIFF
from groovebench.tracking.songs.stems import render_stems
from groovebench.tracking.songs.voice import melody_of, rap, sing

_SUNG_SHARE, _MP3_SHARE, _STEMS_SHARE = 0.6, 0.15, 0.6
_RAP_SHARES = {LOOP: 0.85, RIFF: 0.2}


class ProducedSong(SongClip):
    """Among its `extras`, "voice" sings the melody and "rap" speaks over it. With "stems" the bass
    and the distorted guitars are recorded apart, and with "mp3" the mix passes through that codec.
    """

    def mixed(self, samples: int, random: Generator) -> Array:
        notes, extras = self.pattern.notes, self.extras
        sung = melody_of(notes) & ("voice" in extras)
        record = render_stems if "stems" in extras else render_band
        dry = record(notes[~sung], self.font, samples, random, self.drums)
        voices = [sing(notes[sung], samples, random)] if sung.any() else []
        voices += [rap(self.pattern.beats, samples, random)] if "rap" in extras else []
        for voice in voices:
            dry += voice * (10 ** random.uniform(-0.35, 0.2) / (float(voice.std()) + 1e-4))
        mix = produce(dry, random)
        return through_mp3(mix, random) if "mp3" in extras else mix


def extras_for(song: Pattern) -> tuple[str, ...]:
    rapped = sum(share for ending, share in _RAP_SHARES.items() if song.name.endswith(ending))
    sung = _SUNG_SHARE / (4 if song_set(song.style).is_classical or "jazz" in song.style else 1)
    shares = {"voice": sung, "mp3": _MP3_SHARE, "stems": _STEMS_SHARE, "rap": rapped}
    drawn = [name for name, share in shares.items() if fraction_for(f"{song.name} {name}") < share]
    if "voice" in drawn and ("rap" in drawn or not melody_of(song.notes).any()):
        drawn.remove("voice")
    return tuple(drawn)
