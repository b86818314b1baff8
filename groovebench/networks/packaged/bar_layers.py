"""The bar network, which says of each beat whether it begins a bar.

It is written once, in the operations that torch and NumPy share: `xp` is either module. Three views
of a beat are added up: its sound, its harmony in any key, and its likeness to its neighbours. Then
come blocks of a convolution and of attention over beats.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from groovebench.networks.packaged.bar_inputs import BarInputs, ByBeat, bar_inputs, by_beat, stacked
from groovebench.system.threads import spread
from groovebench.units import Array

HEADS, REACH = 4, 16  # attention sees this many beats to either side
_CHUNK, _MARGIN = 48, 12  # beats; training hears no long stretches
_NEVER = 1e4

Weights = Mapping[str, Any]


def bar_logits(
    xp: ModuleType, weights: Weights, inputs: BarInputs, drop: Callable[[Any], Any] = lambda x: x
) -> Any:
    """Return (clips, beats) log odds. Training passes `drop`, which thins out each view."""
    shape = inputs.real.shape
    real = inputs.real[..., None]

    def linear(name: str, x: Any) -> Any:
        rows = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]
        return rows.reshape(*x.shape[:-1], -1)

    def beside(x: Any, offsets: Sequence[int]) -> Any:
        most = max(map(abs, offsets))
        edge = xp.concatenate([0 * x[:, :1]] * most, 1)
        padded = xp.concatenate([edge, x, edge], 1)
        return xp.concatenate([padded[:, most + k : most + k + shape[1]] for k in offsets], -1)

    def normal(x: Any) -> Any:
        x = x - x.mean(-1)[..., None]
        return x * ((x * x).mean(-1)[..., None] + 1e-5) ** -0.5

    def attended(name: str, x: Any) -> Any:
        heads = linear(f"{name}.ask", x).reshape(*shape, 3, HEADS, -1).swapaxes(1, 3)
        query, key, value = (heads[:, :, index] for index in range(3))
        lags = np.arange(shape[1]) - np.arange(shape[1])[:, None]
        prior = weights[f"{name}.lags"][:, lags.clip(-REACH - 1, REACH + 1) + REACH + 1]
        scores = query @ key.swapaxes(2, 3) / query.shape[-1] ** 0.5 + 5 * prior
        scores = scores - _NEVER * (1 - inputs.real)[:, None, None]
        shares = xp.exp((scores - xp.amax(scores, -1)[..., None]).clip(-30))
        mixed = shares @ value / shares.sum(-1)[..., None]
        return linear(f"{name}.answer", mixed.swapaxes(1, 2).reshape(*shape, -1))

    sound = linear("sound", linear("quarter", inputs.sound).clip(0).reshape(*shape, -1))
    # The same filters on each of the twelve roots, so that the key does not matter.
    filters = weights["chords"][:, (np.arange(12)[:, None] - np.arange(12)) % 12]
    chords = inputs.pitch.reshape(shape[0] * shape[1], -1) @ filters.reshape(12 * len(filters), -1)
    chords = (chords.reshape(*shape, 12, -1) + weights["chords_bias"]).clip(0) * real[..., None]
    changes = linear("changes", beside(chords, (-2, -1, 0, 1))).clip(0)
    harmony = linear("harmony", xp.concatenate([xp.amax(changes, 2), changes.mean(2)], -1))
    x = drop(sound) + drop(harmony) + drop(linear("likeness", inputs.likeness))
    for index in range(sum(name.endswith(".lags") for name in weights)):
        name = f"blocks.{index}"
        step = index + 1
        near = linear(f"{name}.near", beside(normal(x) * real, (-step, 0, step)))
        x = x + linear(f"{name}.mix", near.clip(0))
        x = x + attended(name, normal(x))
    return linear("head", normal(x))[..., 0]


def bar_networks(weights: Weights) -> list[Weights]:
    """Pick the members that a checkpoint stores as `bars.0`, `bars.1` and so on, if any."""
    members: dict[str, dict[str, Array]] = {}
    for name, values in sorted(weights.items()):
        if name.startswith("bars."):
            _, member, weight_name = name.split(".", 2)
            members.setdefault(member, {})[weight_name] = np.asarray(values)
    return list(members.values())


def bar_judge(members: Sequence[Weights], features: Array) -> Callable[[Array], Array] | None:
    """What a decoder asks about its beats in these features, if there are bar networks."""
    return partial(_downbeat_odds, members, features) if members else None


def _downbeat_odds(members: Sequence[Weights], features: Array, times: Array) -> Array:
    """The members' mean log odds that each beat is a downbeat."""
    count = len(times)
    if count < 2:
        return np.zeros(count)
    whole = by_beat(features, times)
    size = min(_CHUNK + 2 * _MARGIN, count)
    firsts = np.unique((np.arange(0, count, _CHUNK) - _MARGIN).clip(0, count - size))
    chunks = [ByBeat(*(field[first : first + size] for field in whole)) for first in firsts]
    inputs = bar_inputs(*stacked(chunks, size))
    odds = np.mean(spread(lambda weights: bar_logits(np, weights, inputs), members), axis=0)
    chunk = np.abs(np.arange(count)[:, None] - (firsts + (size - 1) / 2)).argmin(1)
    return np.asarray(odds[chunk, np.arange(count) - firsts[chunk]])
