"""The clips' `lengths` as a network gets them, for packing sequences and for masks alike."""

from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_leaves, tree_map_only


class Lengths(Tensor):
    """On the host, where torch wants them for packing. They, and masks made from them, follow
    any tensor on another device that they are combined with.
    """

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        with torch._C.DisableTorchFunctionSubclass():
            tensors = (leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, Tensor))
            device = next((tensor.device for tensor in tensors if not tensor.is_cpu), None)
            if device and func is not torch._pack_padded_sequence:
                args, kwargs = tree_map_only(cls, lambda own: own.to(device), (args, kwargs))
            result = func(*args, **kwargs)
            return tree_map_only(
                Tensor, lambda own: own.as_subclass(cls) if own.is_cpu else own, result
            )
