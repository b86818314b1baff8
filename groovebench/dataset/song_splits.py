"""Splits by song, in which a song's near-duplicates go where it goes."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from groovebench.digests import fraction_for
from groovebench.errors import GroovebenchError
from groovebench.music import DRUMS, Pattern, beat_position
from groovebench.units import Array

_TOGETHER = 0.1  # beats within which notes are one chord
_RUN = 5  # steps in a phrase
_RECURRENCES = 4  # of a pitched phrase that count: many songs have one ostinato
_ALIKE = 0.5  # the share of the shorter song's phrases that the longer one must have
_SHORTEST = 1 / 4  # a song counts as at least this long beside another, so a scrap links nothing
_HELD_OUT = 0.1  # of the songs, in each split but `train`
_BLOCK = 256  # songs compared at a time
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def song_groups(songs: Sequence[Pattern]) -> list[str]:
    """Name each song's group after its first member.

    Songs are alike if they share their phrases, whatever the key, tempo, instruments and force.
    """
    phrases = [_phrases(song) for song in songs]
    sizes = np.array([len(own) for own in phrases])
    columns = np.unique(np.concatenate(phrases), return_inverse=True)[1]
    owners = np.repeat(np.arange(len(songs)), sizes)
    has = coo_array((np.ones(len(owners), np.int32), (owners, columns))).tocsr()
    links, holders = [], has.T.tocsr()
    for start in range(0, len(songs), _BLOCK):
        shared = (has[start : start + _BLOCK] @ holders).tocoo()
        pairs = np.array([shared.row + start, shared.col])
        length = np.maximum(sizes[pairs].min(axis=0), _SHORTEST * sizes[pairs].max(axis=0))
        links.append(pairs[:, shared.data >= _ALIKE * length])
    first, second = np.concatenate(links, axis=1)
    labels = connected_components(coo_array((np.ones(len(first)), (first, second))))[1]
    leaders = np.unique(labels, return_index=True)[1]
    return [songs[leaders[label]].name for label in labels]


def deal_songs(groups: Sequence[str], splits: Collection[str], seed: int) -> dict[str, str]:
    """Give each group a split. With too few for all, `validation` goes without."""
    sizes = Counter(groups)
    wanted = [split for split in ("train", "test", "validation") if split in splits]
    if len(sizes) < min(len(wanted), 2):
        raise GroovebenchError(
            "--split-by song needs two songs that are not near-duplicates. Give more songs."
        )
    # The largest group is kept back for the first split, which takes all that is left.
    kept, *order = sorted(sizes, key=lambda group: (-sizes[group], fraction_for(seed, group)))
    order.sort(key=lambda group: fraction_for(seed, "split", group))
    dealt, held_out = {}, wanted[1:]
    for later, split in enumerate(held_out, 1 - len(held_out)):
        songs = 0
        while order and (not songs or (songs < _HELD_OUT * len(groups) and len(order) > -later)):
            dealt[order[-1]], songs = split, songs + sizes[order[-1]]
            order.pop()
    return dealt | dict.fromkeys([kept, *order], wanted[0])


def _phrases(song: Pattern) -> Array:
    """A code for each run of steps in each part's top line, or in the drums if nothing else plays.

    A run that recurs has another code each time, so that shared codes count shared length.
    """
    pitched = song.notes[song.notes["program"] != DRUMS]
    parts = [pitched[pitched["part"] == part] for part in np.unique(pitched["part"])]
    lines = [_steps(song, notes) for notes in parts or [song.notes]]
    runs = [sliding_window_view(line, min(_RUN, len(line))) for line in lines]
    codes = np.sort(np.concatenate([_code(run) for run in runs]))
    recurrence = np.arange(len(codes)) - np.searchsorted(codes, codes)
    counted = recurrence < (_RECURRENCES if parts else len(codes))
    return _code(np.c_[codes, recurrence.astype(np.uint64)][counted])


def _steps(song: Pattern, notes: Array) -> Array:
    """For each chord, the interval to its top note; or which drums strike, and how soon."""
    notes = np.sort(notes, order="start")
    gaps = np.diff(notes["start"], prepend=-np.inf) * (song.bpm or 120) / 60
    firsts, keys = np.flatnonzero(gaps > _TOGETHER), notes["key"].astype(np.int64)
    if notes["program"][0] != DRUMS:
        intervals = np.diff(np.maximum.reduceat(keys, firsts))
        return np.append(0, intervals[intervals != 0]).astype(np.uint64)  # any song repeats notes
    position = beat_position(song.beats, notes["start"][firsts])
    sixteenths = np.rint(4 * np.diff(position, prepend=position[0])).astype(np.uint64)
    struck = np.bitwise_or.reduceat(np.uint64(1) << (keys % 64).astype(np.uint64), firsts)
    return _code(np.c_[struck, sixteenths])


def _code(rows: Array) -> Array:
    """Hash each row of unsigned numbers."""
    code = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        code = (code + column + np.uint64(1)) * _MIXER
        code ^= code >> np.uint64(32)
    return code
