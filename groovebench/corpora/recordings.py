"""Real recordings with beat annotations: GTZAN, Ballroom, RWC, or any folder of both.

- GTZAN: Tzanetakis and Cook (2002), beats by Marchand and Peeters (2015). Research use.
- Ballroom: Gouyon et al. (2006), beats by Krebs, Böck and Widmer (2013). Research use.
- RWC: Goto et al. (2002), Balke et al. (2026). CC BY-NC 4.0.
"""

from dataclasses import dataclass
from pathlib import Path

from groovebench.corpora.download import download
from groovebench.errors import GroovebenchError
from groovebench.io.annotations import ANNOTATION_SUFFIXES, read_annotation
from groovebench.io.audio import AUDIO_SUFFIXES
from groovebench.io.files import files_under
from groovebench.io.pairing import GTZAN_NAME, pair_files, pairing_name
from groovebench.music import Beats
from groovebench.progress import say
from groovebench.system.paths import data_home

BALLROOM_URL = "https://mtg.upf.edu/ismir2004/contest/tempoContest/data1.tar.gz"
BALLROOM_CHECKSUM = "md5:2872a3e52070bc342a4510a95e2fa0b8"

_WHERE_FROM = {
    "gtzan": "genres/ and the beat files from github.com/CPJKU/beat_this_annotations",
    "ballroom": "the beat files from github.com/CPJKU/BallroomAnnotations",
    "rwc": "the audio from zenodo.org/records/17177919 and github.com/rwc-music/rwc-annotations",
}


@dataclass(frozen=True)
class Recording:
    name: str
    style: str
    audio: Path
    beats: Beats

    @property
    def gtzan_split(self) -> str | None:
        """GTZAN's role is fixed: 00000-00019 validate and 00020-00049 test. None trains."""
        match = GTZAN_NAME.fullmatch(pairing_name(self.audio))
        if match is None:
            return None
        number = int(match[2])
        if number < 20:
            return "validation"
        return "test" if number < 50 else "unused"


@dataclass(frozen=True)
class Collection:
    recordings: list[Recording]
    without_downbeats: list[Path]
    without_annotation: list[Path]


def refuse_bad_files(errors: list[GroovebenchError]) -> None:
    """Name them all at once, so that one round of mending is enough."""
    if len(errors) == 1:
        raise errors[0]
    for error in errors:
        say(f"Error: {error}")
    if errors:
        raise GroovebenchError(
            f"The {len(errors)} files above cannot be read. Mend or remove them."
        )


def load_recordings(source: str, errors: list[GroovebenchError] | None = None) -> Collection:
    """Load "gtzan", "ballroom" or "rwc" from the data folder, or the folder at that path.

    Bad annotation files are refused together, or else added to `errors`.
    """
    known = source.lower() in _WHERE_FROM
    folder = data_home() / source.lower() if known else Path(source).expanduser()
    labels = files_under(folder, ANNOTATION_SUFFIXES)
    if source.lower() == "ballroom" and labels and not files_under(folder, AUDIO_SUFFIXES):
        download(BALLROOM_URL, BALLROOM_CHECKSUM, folder / "audio")
    labels.sort(key=lambda path: path.suffix != ".beats")
    audio_files = files_under(folder, AUDIO_SUFFIXES)
    label_files = pair_files(folder, audio_files, folder, labels)
    collection = Collection([], [], [])
    names: set[str] = set()
    bad = []
    for audio in audio_files:
        if audio not in label_files:
            collection.without_annotation.append(audio)
            continue
        try:
            annotation = read_annotation(label_files[audio])
        except GroovebenchError as error:
            bad.append(error)
            continue
        if not annotation.numbered or len(annotation.beats.downbeats) < 2:
            collection.without_downbeats.append(audio)
            continue
        name = audio.stem if audio.stem not in names else f"{audio.stem}-{len(names)}"
        names.add(name)
        collection.recordings.append(Recording(name, audio.parent.name, audio, annotation.beats))
    if errors is None or not collection.recordings:
        refuse_bad_files(bad)
    else:
        errors += bad
    if not collection.recordings:
        wanted = _WHERE_FROM.get(
            source.lower(), "audio files, and numbered beats of the same names and subfolders"
        )
        raise GroovebenchError(f"{folder} has no recording with downbeats. Put {wanted} there.")
    return collection
