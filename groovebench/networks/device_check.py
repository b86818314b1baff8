"""Finding, on the CPU, the tensors that would stay there while a network runs on a GPU."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves
from torch.utils.weak import WeakIdKeyDictionary

from groovebench.networks.contract import bands_of, run_network

LENGTHS = "`lengths`"
_MADE = "a tensor that forward makes with no device="
_MOVES = ("to", "type_as", "cuda", "new_tensor", "copy_")
_TAKE_CPU_TENSORS = ("__getitem__", "__setitem__", "_pack_padded_sequence", "expand_as", "view_as")


class _Watch(TorchFunctionMode):
    """Follow what would be on the CPU, and note where that meets what would be on the GPU."""

    def __init__(self) -> None:
        super().__init__()
        self.sources: Any = WeakIdKeyDictionary()  # what each tensor on the CPU was computed from
        self.met: set[str] = set()

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **(kwargs or {}))
        action = getattr(func, "__name__", "")
        leaves = tree_leaves((args, kwargs))
        tensors = [leaf for leaf in leaves if isinstance(leaf, Tensor)]
        on_cpu = [tensor for tensor in tensors if tensor in self.sources]
        has_gpu_tensor = len(on_cpu) < len(tensors)
        names_device = any(isinstance(leaf, torch.device) for leaf in leaves)
        if names_device or (has_gpu_tensor and action in _MOVES):
            # Here a move returns the very tensor that it was given, which must stay marked.
            return result.view_as(result) if any(result is given for given in on_cpu) else result
        if not has_gpu_tensor:
            source = min((self.sources[tensor] for tensor in on_cpu), default=_MADE)
            for made in tree_leaves(result):
                if isinstance(made, Tensor):
                    self.sources[made] = source
        elif action not in _TAKE_CPU_TENSORS:
            self.met |= {
                self.sources[tensor] for tensor in on_cpu if tensor.ndim
            }  # scalars may mix
        return result


def _unregistered(network: nn.Module) -> Iterator[tuple[str, Tensor]]:
    registered = set(map(id, [*network.parameters(), *network.buffers()]))
    for prefix, module in network.named_modules(prefix="self"):
        for key, value in vars(module).items():
            for leaf in tree_leaves(value):
                held = leaf.parameters() if isinstance(leaf, nn.Module) else [leaf]
                for tensor in held:
                    if isinstance(tensor, Tensor) and id(tensor) not in registered:
                        yield f"{prefix}.{key}", tensor


def tensors_left_on_cpu(network: nn.Module) -> list[str]:
    """Name what `forward` uses without moving it, and `network.to(device)` does not move."""
    features = torch.rand(2, bands_of(network), 200)
    lengths = torch.tensor([200, 150])
    watch = _Watch()
    watch.sources[lengths] = LENGTHS
    for name, tensor in _unregistered(network):
        watch.sources[tensor] = name
    with torch.no_grad(), watch:
        run_network(network, features, lengths)
    return sorted(watch.met)
