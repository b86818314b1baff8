"""Songs that are produced more like records: sung, rapped over, amplified, or sold as MP3."""

from numpy.random import Generator

from groovebench.dataset.song_clips import SongClip
from groovebench.synthesis.band import render_band
from groovebench.synthesis.band_stems import render_stems
from groovebench.synthesis.effects import produce, through_mp3
from groovebench.synthesis.voice import melody_of, rap, sing
from groovebench.units import Array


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
