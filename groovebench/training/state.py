"""Everything that a training run carries from one epoch to the next."""

import copy
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from groovebench.errors import GroovebenchError
from groovebench.networks.checkpoint import load_tensors, save_tensors

_MOMENTUM = 0.9
_AVERAGE_DECAY = 0.99

Optimiser = Callable[[Iterable[Tensor]], torch.optim.Optimizer]


def rmsprop(parameters: Iterable[Tensor]) -> torch.optim.Optimizer:
    return torch.optim.RMSprop(parameters, momentum=_MOMENTUM)


class TrainingState:
    """The network, a running average of its weights, the best average so far, and the history."""

    def __init__(self, network: nn.Module, optimiser: Optimiser) -> None:
        self.network = network
        self.average = copy.deepcopy(network).eval()
        self.best = copy.deepcopy(network.state_dict())
        self.optimiser = optimiser(network.parameters())
        self.history: list[dict[str, Any]] = []

    def set_rate(self, rate: float) -> None:
        for group in self.optimiser.param_groups:
            # torch's momentum sums past steps, which lengthens a step by 1 / (1 - momentum).
            group["lr"] = rate * (1 - group.get("momentum", 0))

    def update_average(self, step: int) -> None:
        share = 1 - min(_AVERAGE_DECAY, step / (step + 10))
        pairs = zip(
            self.average.state_dict().values(), self.network.state_dict().values(), strict=True
        )
        for average, current in pairs:
            if current.is_floating_point():
                average.lerp_(current, share)
            else:
                average.copy_(current)

    def save(self, path: Path, key: str) -> None:
        groups = {
            "network": self.network.state_dict(),
            "average": self.average.state_dict(),
            "best": self.best,
        }
        for index, moments in self.optimiser.state_dict()["state"].items():
            groups[str(index)] = moments
        tensors = {
            f"{group}/{name}": tensor
            for group, members in groups.items()
            for name, tensor in members.items()
        }
        save_tensors(path, tensors, {"fingerprint": key, "history": self.history})

    def resume(self, path: Path, key: str, most_epochs: int) -> None:
        """Load the state at `path`, unless it is damaged, has another key or is too far along."""
        try:
            tensors, header = load_tensors(path)
        except GroovebenchError:
            return
        if header.get("fingerprint") != key or len(header["history"]) > most_epochs:
            return
        groups: dict[str, dict[str, Tensor]] = {}
        for full_name, tensor in tensors.items():
            group, _, name = full_name.partition("/")
            groups.setdefault(group, {})[name] = tensor
        self.network.load_state_dict(groups.pop("network"))
        self.average.load_state_dict(groups.pop("average"))
        self.best = groups.pop("best")
        moments: dict[str, Any] = {"state": {int(n): value for n, value in groups.items()}}
        self.optimiser.load_state_dict(self.optimiser.state_dict() | moments)
        self.history = header["history"]
