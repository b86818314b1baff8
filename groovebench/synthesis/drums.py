"""Drum notes to audio.

FluidSynth plays each distinct hit once, in a new synthesiser, and a clip is the sum of its hits.
That is fast, and a clip sounds the same whatever was rendered before it. A hit ends early if it is
released, or choked by a later hit of its group, as an open hi-hat is by a closed one.
`render_directly` plays a whole clip through one synthesiser, for tests to compare with.

Hits start at the nearest sample, and note-offs and chokes fall on a grid of 12 ms. Tests hold the
sum within 3% of one synthesiser's waveform on that grid, and within 1.5 dB of its features off it.
"""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from groovebench.errors import GroovebenchError
from groovebench.music import remap_keys
from groovebench.synthesis.fluid import BLOCK, SYNTH_LOCK, Synth, load_soundfont
from groovebench.synthesis.kits import Font, Kit
from groovebench.units import SAMPLE_RATE, Array

STEP = 4 * BLOCK  # note-offs and chokes fall on this grid from the hit's start: 12 ms
DRUM_STEMS = {
    "kick": (35, 36),
    "snare": (37, 38, 40),
    "toms": (41, 43, 45, 47, 48, 50),
    "hi-hat": (42, 44, 46),
    "cymbals": (49, 51, 52, 53, 55, 57, 59),
}
_CHANNEL = 9
_ATTACK_STEPS = 4
_LONGEST_HIT = 10 * SAMPLE_RATE // STEP  # in steps
_NEVER = _LONGEST_HIT + 1
_SAME_TIMBRE = 0.02  # relative error up to which a louder hit, turned down, stands in for another
_TAIL = 1e-4  # a hit ends once it stays this far below its peak
_FAINTEST = 16  # a kit may rightly leave softer notes unheard
_CACHE_BYTES = 2**28


class HitBank:
    """The hits of one preset, rendered on first use."""

    def __init__(self, path: Path, bank: int, preset: int, rate: int = SAMPLE_RATE) -> None:
        self._font = load_soundfont(path)
        self._preset = _CHANNEL, bank, preset
        self._rate = rate
        self.step = BLOCK * round(STEP * rate / SAMPLE_RATE / BLOCK)  # STEP at this sample rate
        self._attacks: dict[tuple[int, int], tuple[Array, frozenset[int]]] = {}
        self._stand_ins: dict[tuple[int, int], tuple[int, float]] = {}
        self._hits: dict[tuple[int, int, int, int], Array] = {}
        self._bytes = 0

    def attack(self, key: int, velocity: int) -> tuple[Array, frozenset[int]]:
        """Return the first 46 ms of a hit, and its choke groups."""
        if (key, velocity) not in self._attacks:
            with Synth(self._font, voices=32, rate=self._rate) as synth:
                synth.select(*self._preset)
                synth.midi.noteon(_CHANNEL, key, velocity)
                groups = synth.exclusive_classes()
                samples = synth.pull(_ATTACK_STEPS * self.step).astype(float)
            self._attacks[key, velocity] = samples, groups
        return self._attacks[key, velocity]

    def is_silent(self, key: int, velocity: int = 100) -> bool:
        return not self.attack(key, velocity)[0].any() and not self.hit(key, velocity).any()

    def stand_in(self, key: int, velocity: int) -> tuple[int, float]:
        """Return a velocity whose hit differs from this one only in level, and the gain.

        Most kits have few samples for a key, so this leaves far fewer hits to render.
        """
        if (key, velocity) not in self._stand_ins:
            self._stand_ins[key, velocity] = self._find_stand_in(key, velocity)
        return self._stand_ins[key, velocity]

    def _find_stand_in(self, key: int, velocity: int) -> tuple[int, float]:
        wanted = self.attack(key, velocity)[0]
        for band in (32, 16, 8, 4):
            louder = velocity | (band - 1)  # the highest velocity in a band of that width
            other = self.attack(key, louder)[0]
            gain = float((wanted * other).sum() / ((other**2).sum() or 1))
            if ((wanted - gain * other) ** 2).sum() < _SAME_TIMBRE**2 * (wanted**2).sum():
                return louder, gain
        return velocity, 1.0

    def hit(self, key: int, velocity: int, release: int = _NEVER, choke: int = _NEVER) -> Array:
        """Return the samples of a hit. `release` and `choke` count steps from its start."""
        if choke != _NEVER and choke * self.step >= len(self.hit(key, velocity, release)):
            choke = _NEVER
        description = key, velocity, release, choke
        if description not in self._hits:
            if self._bytes > _CACHE_BYTES:
                self._hits = {}
                self._bytes = 0
            self._hits[description] = self._play(*description)
            self._bytes += self._hits[description].nbytes
        return self._hits[description]

    def _play(self, key: int, velocity: int, release: int, choke: int) -> Array:
        blocks: list[Array] = []
        step = 0
        with Synth(self._font, voices=32, rate=self._rate) as synth:
            synth.select(*self._preset)
            synth.midi.noteon(_CHANNEL, key, velocity)
            while step < _LONGEST_HIT and (not blocks or synth.midi.get_active_voice_count()):
                if step == release:
                    synth.midi.noteoff(_CHANNEL, key)
                if step == choke:
                    synth.strike_unheard(_CHANNEL, key, velocity)
                stop = min(due for due in (release, choke, step + 16) if due > step)
                blocks.append(synth.pull((stop - step) * self.step))
                step = stop
        samples = np.concatenate(blocks)
        heard = np.flatnonzero(np.abs(samples) > _TAIL * np.abs(samples).max())
        return samples[: heard[-1] + 1 if len(heard) else 0].copy()


_bank_at = lru_cache(maxsize=2)(HitBank)
_path_of = lru_cache(maxsize=2)(Font.path)  # or each clip would search the disk for its font


def hit_bank(kit: Kit, rate: int = SAMPLE_RATE) -> HitBank:
    return _bank_at(_path_of(kit.font), kit.bank, kit.preset, rate)


def silent_keys(kit: Kit, keys: Iterable[int]) -> list[int]:
    """Return those General MIDI keys that the kit cannot sound."""
    bank = hit_bank(kit)
    return [
        key
        for key in sorted(keys)
        if (kit.font.needs_key_map and key not in kit.key_map)
        or bank.is_silent(kit.key_map.get(key, key))
    ]


def require_keys(kit: Kit, played_by: dict[int, str]) -> None:
    """Refuse a kit that cannot sound a key; `played_by` names a pattern for each key."""
    if silent := silent_keys(kit, played_by):
        raise GroovebenchError(
            f"Kit '{kit.name}' ({kit.font.entry.file}) is silent on key "
            f"{', '.join(map(str, silent))}, played in {played_by[silent[0]]}. Map it with "
            "`key_map` in soundfonts.yaml, choose another kit, or give --roland if a Roland kit "
            "recorded the file."
        )


def drum_stems(notes: Array) -> dict[str, Array]:
    """The notes of each stem, as a mask. Any other drums are "percussion"."""
    masks = {name: np.isin(notes["key"], keys) for name, keys in DRUM_STEMS.items()}
    others = ~np.any(list(masks.values()), axis=0)
    if others.any():
        masks["percussion"] = others
    return masks


def render_drums(notes: Array, kit: Kit, samples: int, rate: int = SAMPLE_RATE) -> Array:
    """Return `samples` of mono audio. Each hit starts at its note's nearest sample."""
    return np.asarray(render_apart(notes, [np.ones(len(notes), bool)], kit, samples, rate)[0])


def render_apart(notes: Array, stems: list[Array], kit: Kit, samples: int, rate: int) -> Array:
    """Return (stems, samples). Each of `stems` is a mask of notes. Chokes act across stems."""
    order = np.argsort(notes["start"], kind="stable")
    notes = remap_keys(notes[order], kit.key_map)
    stem_of_note = np.argmax(stems, axis=0)[order].tolist()
    audio = np.zeros((len(stems), samples), np.float32)
    outputs = list(audio)
    next_of_key: dict[int, int] = {}
    next_of_group: dict[int, int] = {}

    def steps_to(later: int | None, start: int) -> int:
        return _NEVER if later is None else min(round((later - start) / bank.step), _NEVER)

    with SYNTH_LOCK:
        bank = hit_bank(kit, rate)
        starts = np.rint(notes["start"] * rate).astype(int).tolist()
        lengths = np.ceil(notes["length"] * rate / bank.step - 1e-3).astype(int).tolist()
        keys, velocities = notes["key"].tolist(), notes["velocity"].tolist()
        hits = list(zip(starts, lengths, keys, velocities, stem_of_note, strict=True))
        # Backwards, so that each hit knows the later one that releases or chokes it.
        for start, length, key, velocity, stem in reversed(hits):
            release = min(length, steps_to(next_of_key.get(key), start))
            next_of_key[key] = start
            choke = _NEVER
            for group in bank.attack(key, velocity)[1]:
                choke = min(choke, steps_to(next_of_group.get(group), start))
                next_of_group[group] = start
            louder, gain = bank.stand_in(key, velocity)
            hit = bank.hit(key, louder, release or 1, choke or 1)
            if not len(hit) and velocity > _FAINTEST:
                raise GroovebenchError(
                    f"Kit '{kit.name}' is silent on its key {key} at velocity {velocity}. "
                    "Map the key with `key_map` in soundfonts.yaml, or choose another kit."
                )
            _add_hit(outputs[stem], hit, start, np.float32(gain))
    return audio


@njit(cache=True)  # type: ignore[untyped-decorator]
def _add_hit(audio: Array, hit: Array, start: int, gain: float) -> None:
    heard = hit[max(-start, 0) :]
    place = audio[max(start, 0) :]
    for index in range(min(len(heard), len(place))):
        place[index] += gain * heard[index]


def render_directly(notes: Array, kit: Kit, samples: int) -> Array:
    """Play notes that start at or after 0 through one synthesiser, as a sequencer would."""
    events: list[Any] = []
    for note in remap_keys(notes, kit.key_map):
        start = round(note["start"] * SAMPLE_RATE)
        key = int(note["key"])
        events.append((start, "noteon", (_CHANNEL, key, int(note["velocity"]))))
        events.append((start + round(note["length"] * SAMPLE_RATE), "noteoff", (_CHANNEL, key)))
    with Synth(load_soundfont(kit.font.path())) as synth:
        synth.select(_CHANNEL, kit.bank, kit.preset)
        return synth.play(events, samples)
