"""Finding, on the CPU, the tensors that would stay there while a network runs on a GPU."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves
from torch.utils.weak import WeakIdKeyDictionary

from groovebench.networks.contract import bands_of, run_network

_MOVE = ("to", "type_as", "cuda", "new_tensor", "copy_")
_TAKE_HOST_TENSORS = ("__getitem__", "__setitem__", "_pack_padded_sequence", "expand_as", "view_as")
_MADE = "a tensor that forward makes with no device="


class _Watch(TorchFunctionMode):
    """Follow what would be on the host, and note where that meets what would be on the card."""

    def __init__(self, lengths: Tensor) -> None:
        super().__init__()
        self.names: Any = WeakIdKeyDictionary()
        self.names[lengths] = ""  # they and their masks follow by themselves
        self.met: dict[str, None] = {}

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result, action = func(*args, **(kwargs or {})), getattr(func, "__name__", "")
        leaves = tree_leaves((args, kwargs))
        tensors = [leaf for leaf in leaves if isinstance(leaf, Tensor)]
        hosted = [tensor for tensor in tensors if tensor in self.names]
        is_mixed = len(hosted) < len(tensors)
        is_placed = any(isinstance(leaf, torch.device) for leaf in leaves)
        if is_placed or (is_mixed and action in _MOVE):
            # On the CPU a move returns the tensor itself, which must still count as on the host.
            return result.view_as(result) if any(result is own for own in hosted) else result
        if is_mixed and action not in _TAKE_HOST_TENSORS:
            self.met |= {self.names[own]: None for own in hosted if own.ndim and self.names[own]}
        if not is_mixed:
            name = min((self.names[own] for own in hosted), default=_MADE)
            for made in (leaf for leaf in tree_leaves(result) if isinstance(leaf, Tensor)):
                self.names[made] = name
        return result


def _unregistered(network: nn.Module) -> Iterator[tuple[str, Tensor]]:
    registered = set(map(id, [*network.parameters(), *network.buffers()]))
    for prefix, module in network.named_modules(prefix="self"):
        for key, value in vars(module).items():
            for leaf in tree_leaves(value):
                held = leaf.parameters() if isinstance(leaf, nn.Module) else [leaf]
                own = (one for one in held if isinstance(one, Tensor) and id(one) not in registered)
                yield from ((f"{prefix}.{key}", tensor) for tensor in own)


def tensors_left_on_cpu(network: nn.Module) -> list[str]:
    """Name what `network.to(device)` would not move, and `forward` then uses without moving it."""
    features, lengths = torch.rand(2, bands_of(network), 200), torch.tensor([200, 150])
    watch = _Watch(lengths)
    for name, tensor in _unregistered(network):
        watch.names[tensor] = name
    with torch.no_grad(), watch:
        run_network(network, features, lengths)
    return list(watch.met)
