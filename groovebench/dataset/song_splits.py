"""Splits by song, in which a song's near-duplicates go where it goes.

Two songs are near-duplicates if they share half of the shorter one's phrases, in any key, tempo and
instruments. A single song goes to `train`, and of two songs one goes to `test`. A song that no kit
of its split can play moves to a split that can.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from groovebench.dataset.folds import groove_groups
from groovebench.digests import fraction_for
from groovebench.music import DRUMS, Pattern, beat_position
from groovebench.units import Array

_TOGETHER = 0.1  # beats within which notes are one chord
_RUN = 5  # steps in a phrase
_RECURRENCES = 4  # of a pitched phrase that count: many songs have one ostinato
_ALIKE = 0.5  # the share of the shorter song's phrases that the longer one must have
_SHORTEST = 1 / 4  # a song counts as at least this long beside another, so a scrap links nothing
_HELD_OUT = 0.1  # of the songs, in each split but `train`
_PRIORITY = ("train", "test", "validation")  # with too few songs, the last go without
_BLOCK = 256  # songs compared at a time
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def split_songs(playable: Mapping[Pattern, set[str]], seed: int) -> dict[str, str]:
    """Give each song's name a split. `playable` has the splits with a kit that can play it.

    A group of near-duplicates leaves the split that it was dealt if another plays more of it.
    """
    splits = [split for split in _PRIORITY if any(split in can for can in playable.values())]
    if len(splits) == 1:
        return {song.name: splits[0] for song in playable}
    groups = song_groups(list(playable))
    dealt = deal_songs(groups, splits, seed)
    played = Counter(
        (group, split)
        for group, able in zip(groups, playable.values(), strict=True)
        for split in able
    )
    chosen = {
        group: max([first_choice, *splits], key=lambda split: played[group, split])
        for group, first_choice in dealt.items()
    }
    return {song.name: chosen[group] for song, group in zip(playable, groups, strict=True)}


def split_grooves(
    grooves: Sequence[Pattern], splits: set[str], seed: int
) -> dict[str, list[Pattern]]:
    """The performances of each split, with all takes of one groove in one."""
    groups = groove_groups(grooves)
    dealt = deal_songs(groups, splits, seed)
    chosen: dict[str, list[Pattern]] = {split: [] for split in splits}
    for groove, group in zip(grooves, groups, strict=True):
        chosen[dealt[group]].append(groove)
    return chosen


def song_groups(songs: Sequence[Pattern]) -> list[str]:
    """Name each song's group after its first member.

    Songs are alike if they share their phrases, whatever the key, tempo, instruments and dynamics.
    """
    phrases = [_phrases(song) for song in songs]
    sizes = np.array([len(codes) for codes in phrases])
    columns = np.unique(np.concatenate(phrases), return_inverse=True)[1]
    owners = np.repeat(np.arange(len(songs)), sizes)
    has = coo_array((np.ones(len(owners), np.int32), (owners, columns))).tocsr()
    holders = has.T.tocsr()
    links = []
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
    """Give each group a split. `groups` names the group of each song."""
    sizes = Counter(groups)
    main_split, *held_out = (split for split in _PRIORITY if split in splits)
    # The largest group is kept back for the main split, which takes all that is left.
    largest, *waiting = sorted(sizes, key=lambda group: (-sizes[group], fraction_for(seed, group)))
    waiting.sort(key=lambda group: fraction_for(seed, "split", group))
    dealt = {}
    for index, split in enumerate(held_out):
        later_splits = len(held_out) - index - 1
        songs = 0
        while waiting and songs < _HELD_OUT * len(groups):
            if songs and len(waiting) <= later_splits:  # each of those needs a group too
                break
            group = waiting.pop()
            dealt[group] = split
            songs += sizes[group]
    return dealt | dict.fromkeys([largest, *waiting], main_split)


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
    firsts = np.flatnonzero(gaps > _TOGETHER)
    keys = notes["key"].astype(np.int64)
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
