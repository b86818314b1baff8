"""Fairness checks: whether a network is pretrained or augments its data, as its rivals may not.

These probes catch honest mistakes and plain tricks. They cannot prove that there is none.
"""

import itertools
import pickle
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from groovebench.layers.oversampling import set_oversampling
from groovebench.networks.contract import bands_of, build_network, run_network

# What the checks find, by its key in a record.
AIDS = {
    "own_randomness": "it uses randomness other than dropout while it trains",
    "own_weights": "it holds weights that look learnt and that no seed of torch changes",
    "own_augmentation": "it treats a clip otherwise in training, or by its place in the batch",
}
_ALIKE = 0.99  # the correlation from which two tensors count as one


def fairness_checks(spec: str) -> dict[str, bool]:
    """Which of `AIDS` a network has."""
    with torch.random.fork_rng([]):
        is_random = uses_randomness(spec)
        return {
            "own_randomness": is_random,
            "own_weights": _is_pretrained(spec),
            "own_augmentation": not is_random and _augments(spec),
        }


class _Reseeded(TorchFunctionMode):
    """Gives every call a seed of ours, whichever the network set, and notes its tensors."""

    def __init__(self, first_seed: int) -> None:
        super().__init__()
        self._seeds = itertools.count(first_seed)
        self.taken: list[Tensor] = []

    def __torch_function__(
        self, func: Any, types: Any, args: Any = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        kwargs = {key: value for key, value in (kwargs or {}).items() if key != "generator"}
        torch.default_generator.manual_seed(next(self._seeds))
        self.taken += [value for value in (*args, *kwargs.values()) if isinstance(value, Tensor)]
        return func(*args, **kwargs)


def _tensors_in_use(spec: str, seed: int) -> Iterator[Tensor]:
    """Its state, and all that it computes with on silence, wherever it keeps that."""
    with torch.no_grad(), _Reseeded(seed) as watched:
        network = build_network(spec).eval()
        silence = torch.zeros(1, bands_of(network), 60), torch.tensor([60])
        run_network(network, *silence)  # lazy layers and caches are filled now
        watched.taken.clear()
        run_network(network, *silence)
    for tensor in (*network.parameters(), *network.buffers(), *watched.taken):
        if not nn.parameter.is_lazy(tensor) and tensor.layout == torch.strided:
            yield tensor.detach()


def _is_pretrained(spec: str) -> bool:
    """Whether it holds weights that look learnt and are the same under two seeds."""
    pairs = zip(_tensors_in_use(spec, 0), _tensors_in_use(spec, 2**30), strict=False)
    return any(
        first.is_floating_point()
        and first.shape == second.shape
        and _correlation(first.flatten(), second.flatten()) > _ALIKE
        and _is_like_noise(first.float())
        for first, second in pairs
    )


def _is_like_noise(weights: Tensor) -> bool:
    """Learnt weights look like noise. Filters from a formula are sparse, few-valued or smooth."""
    sizes = weights.abs().flatten()
    if len(sizes[:: len(sizes) // 4096 + 1].unique()) < 48 or sizes.median() < 0.3 * sizes.mean():
        return False
    axes = [axis for axis, length in enumerate(weights.shape) if length >= 8]
    rows = [weights.movedim(axis, -1) for axis in axes] or [weights.flatten()]
    return all(_spectral_flatness(row).median() > 0.3 for row in rows)  # white noise has 0.6


def _spectral_flatness(rows: Tensor) -> Tensor:
    window = torch.hann_window(rows.shape[-1] + 2, periodic=False)[1:-1]
    power = torch.fft.rfft(rows * window).abs().square()
    flatness: Tensor = power.log().mean(-1).exp() / (power.mean(-1) + 1e-30)
    return flatness


def _augments(spec: str) -> bool:
    """Whether a clip gets another answer in training, apart from dropout and running statistics."""
    network = _without_inner_dropout(build_network(spec)).train()
    set_oversampling(network, 1)  # a finer grid in testing adds nothing to what training hears
    features = torch.rand(8, bands_of(network), 100)
    lengths = torch.full((8,), 100)
    with torch.no_grad(), _WithoutDropout():
        run_network(network, features.clone(), lengths)
        for parameter in network.parameters():
            if not nn.parameter.is_lazy(parameter) and not parameter.any():
                parameter.normal_(0, 0.1)  # a layer that starts at zero would hide all before it
        before = {module: _statistics(module) for module in network.modules()}
        run_network(network, 2 * features, lengths)
        for module, values in before.items():
            module.training = _statistics(module) == values
    with _WithoutDropout():
        training = run_network(network, features.clone(), lengths).detach()
    with torch.no_grad(), _WithoutDropout():
        tested = run_network(network.eval(), features.roll(1, 0), lengths).roll(-1, 0)
    if training.shape != tested.shape:  # it has further outputs for its loss
        training, tested = (logits[:, 0].logsumexp(1) for logits in (training, tested))
    moves = [(logits - logits.mean(-1, True)).flatten(1) for logits in (training, tested)]
    is_rounding = (moves[0] - moves[1]).abs().amax(1) <= 1e-5 * tested.abs().max()
    return bool(((_correlation(*moves) < _ALIKE) & ~is_rounding).any())


def _statistics(module: nn.Module) -> list[float]:
    """The sum of each buffer, such as those that a batch norm updates while it trains."""
    return [
        float(buffer.nan_to_num().sum())
        for buffer in module.buffers(recurse=False)
        if not nn.parameter.is_lazy(buffer) and buffer.is_floating_point()
    ]


def _correlation(first: Tensor, second: Tensor) -> Tensor:
    """Along the last axis. It is 0 where either is constant."""
    first, second = (values.double() - values.double().mean(-1, True) for values in (first, second))
    return torch.cosine_similarity(first, second, -1, eps=1e-30)


class _WithoutDropout(TorchFunctionMode):
    def __torch_function__(
        self, func: Any, types: Any, args: Any = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        name = getattr(func, "__name__", "")
        kwargs = dict(kwargs or {})
        if "dropout" in name:
            return args[0] if args else kwargs["input"]
        if name == "scaled_dot_product_attention":
            if len(args) > 4:
                args = (*args[:4], 0.0, *args[5:])
            kwargs.pop("dropout_p", None)
        return func(*args, **kwargs)


def _without_inner_dropout(network: nn.Module) -> nn.Module:
    """Some of torch's layers drop out where `_WithoutDropout` cannot see it."""
    for module in network.modules():
        if isinstance(module, nn.RNNBase | nn.MultiheadAttention):
            module.dropout = 0.0
    return network


def _generators() -> bytes:
    return pickle.dumps((torch.get_rng_state().numpy(), np.random.get_state(), random.getstate()))


def uses_randomness(spec: str) -> bool:
    """Whether it draws random numbers or varies its answer in training, apart from dropout."""
    network = _without_inner_dropout(build_network(spec)).train()
    features = torch.rand(2, bands_of(network), 200)
    lengths = torch.full((2,), 200)
    with torch.no_grad(), _WithoutDropout():
        run_network(network, features.clone(), lengths)  # lazy layers draw their weights now
        before = _generators()
        first, *later = (run_network(network, features.clone(), lengths) for _ in range(4))
    varies = any(
        (logits - first).abs().max() > 0.02 * first.std(-1).max() + 1e-5 for logits in later
    )
    return varies or _generators() != before
