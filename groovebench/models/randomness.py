"""Noticing a network that augments its own input."""

import pickle
import random
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.overrides import TorchFunctionMode

from groovebench.models.networks import bands_of, build_network, run_network


class WithoutDropout(TorchFunctionMode):
    def __torch_function__(
        self, func: Any, types: Any, args: Any = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        name, kwargs = getattr(func, "__name__", ""), dict(kwargs or {})
        if "dropout" in name:
            return args[0] if args else kwargs["input"]
        if name == "scaled_dot_product_attention":
            if len(args) > 4:
                args = (*args[:4], 0.0, *args[5:])
            kwargs.pop("dropout_p", None)
        return func(*args, **kwargs)


def without_own_dropout(network: nn.Module) -> nn.Module:
    """Some of torch's layers drop out where `WithoutDropout` cannot see it."""
    for module in network.modules():
        if isinstance(module, nn.RNNBase | nn.MultiheadAttention):
            module.dropout = 0.0
    return network


def _generators() -> bytes:
    return pickle.dumps((torch.get_rng_state().numpy(), np.random.get_state(), random.getstate()))


def has_own_randomness(spec: str) -> bool:
    """Whether, in training mode and dropout apart, it draws random numbers or varies its answer."""
    network = without_own_dropout(build_network(spec)).train()
    features, lengths = torch.rand(2, bands_of(network), 200), torch.full((2,), 200)
    with torch.no_grad(), WithoutDropout():
        run_network(network, features.clone(), lengths)  # lazy layers draw their weights now
        before = _generators()
        first, *later = (run_network(network, features.clone(), lengths) for _ in range(4))
    varies = any(
        (logits - first).abs().max() > 0.02 * first.std(-1).max() + 1e-5 for logits in later
    )
    return varies or _generators() != before
