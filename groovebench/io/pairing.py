"""Which annotation belongs to which recording, or which estimate to which reference."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from groovebench.io.annotations import ANNOTATION_SUFFIXES
from groovebench.io.audio import AUDIO_SUFFIXES

GTZAN_NAME = re.compile(r"(blues|classical|country|disco|hiphop|jazz|metal|pop|reggae|rock)(\d{5})")
_EXTENSIONS = "|".join(suffix[1:] for suffix in AUDIO_SUFFIXES + ANNOTATION_SUFFIXES)
# Such a folder says what kind of file it holds, and nothing of which song.
_KIND_FOLDER = re.compile(f".*annotation.*|labels|audio|{_EXTENSIONS}")


@dataclass(frozen=True)
class _File:
    """`folders` lead from the root to the file. They and `name` are in one spelling."""

    path: Path
    folders: tuple[str, ...]
    name: str

    @classmethod
    def below(cls, root: Path, path: Path) -> "_File":
        folders = tuple(map(_one_spelling, path.parent.relative_to(root).parts))
        return cls(path, folders, pairing_name(path))

    @property
    def song_folders(self) -> tuple[str, ...]:
        return tuple(folder for folder in self.folders if not _KIND_FOLDER.fullmatch(folder))


def pairing_name(path: Path) -> str:
    """The name by which files pair: `rock.00020.mp3` goes with `gtzan_rock_00020.beats`."""
    stem = re.sub(rf"^(gtzan|ballroom)_|(\.({_EXTENSIONS}))+$", "", _one_spelling(path.name))
    joined = re.sub(r"[._]", "", stem)
    return joined if GTZAN_NAME.fullmatch(joined) else stem


def pair_files(
    root: Path, paths: Sequence[Path], partner_root: Path, partner_paths: Sequence[Path]
) -> dict[Path, Path]:
    """Give each of `paths` its partner, or leave it out if it has none that is surely its.

    Partners have one name, and one path below their roots. Failing that, folders that only one
    side has are overlooked, so `audio/Waltz/x.wav` pairs with `annotations/x.beats`. Of several
    partners in one folder, the first is taken.
    """
    files = [_File.below(root, path) for path in paths]
    partners = [_File.below(partner_root, path) for path in partner_paths]
    by_place = {(partner.folders, partner.name): partner.path for partner in reversed(partners)}
    pairs = {
        file.path: by_place[file.folders, file.name]
        for file in files
        if (file.folders, file.name) in by_place
    }
    unpaired = [file for file in files if file.path not in pairs]
    taken = {(file.folders, file.name) for file in files}
    free = [partner for partner in partners if (partner.folders, partner.name) not in taken]
    shared = _folders_in_use(unpaired, free) & _folders_in_use(free, unpaired)
    # Under one root, the first folder may be the top of a tree of audio or of annotations.
    top_levels = 1 if root == partner_root else 0
    candidates = _grouped(free, shared)
    for key, group in _grouped(files, shared).items():
        if len({file.song_folders for file in group}) > 1:
            continue  # they are different songs, and nothing says which one a partner is for
        for file in group:
            fitting = [
                partner
                for partner in candidates.get(key, [])
                if not _are_different_songs(file, partner, top_levels)
            ]
            if partner_path := _clear_choice(fitting):
                pairs.setdefault(file.path, partner_path)
    return pairs


def _one_spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _folders_in_use(files: Iterable[_File], other_side: Iterable[_File]) -> set[str]:
    """Only files whose name the other side has count, so that a README changes nothing."""
    names = {file.name for file in other_side}
    return {folder for file in files if file.name in names for folder in file.song_folders}


def _grouped(files: Iterable[_File], shared: set[str]) -> dict[tuple[str, ...], list[_File]]:
    """Group files by their name and those of their folders that both sides have."""
    groups = defaultdict(list)
    for file in files:
        folders = [folder for folder in file.song_folders if folder in shared]
        groups[*folders, file.name].append(file)
    return groups


def _are_different_songs(file: _File, partner: _File, top_levels: int) -> bool:
    """As `audio/b/01.wav` and `annotations/a/01.beats`: parallel trees, and different folders."""
    if len(file.folders) != len(partner.folders) or len(file.folders) <= top_levels:
        return False
    innermost = {file.folders[-1], partner.folders[-1]}
    return len(innermost) == 2 and not any(map(_KIND_FOLDER.fullmatch, innermost))


def _clear_choice(partners: Sequence[_File]) -> Path | None:
    """RWC keeps chords and beats under one name, so what is called beats comes first."""

    def rank(partner: _File) -> tuple[bool, bool]:
        return "beats" in partner.folders, partner.path.suffix.lower() == ".beats"

    best_rank = max(map(rank, partners), default=None)
    best = [partner for partner in partners if rank(partner) == best_rank]
    return best[0].path if len({partner.song_folders for partner in best}) == 1 else None
