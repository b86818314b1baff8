"""Checkpoints: safetensors files with their configuration as JSON. Nothing is ever unpickled."""

import json
from pathlib import Path
from typing import Any

import safetensors.torch
from pydantic import Field, PositiveFloat
from torch import Tensor, nn

from groovebench.errors import GroovebenchError, describe
from groovebench.io.files import write_bytes
from groovebench.io.schema import Schema, validate
from groovebench.networks.catalogue import BUILT_IN
from groovebench.networks.contract import build_network
from groovebench.networks.tensor_file import (
    FORMAT_VERSION,
    HEADER_KEY,
    checkpoint_header,
    checksum,
    read_tensor_file,
)


class CheckpointInfo(Schema):
    """`network` is a built-in name, or "FILE.py:NAME" as a reminder of where the class was."""

    network: str
    config: dict[str, Any]
    decoder_name: str = "bar_pointer"
    decoder: dict[str, PositiveFloat] = Field(default_factory=dict)


def save_tensors(path: Path, tensors: dict[str, Tensor], header: dict[str, Any]) -> None:
    stored = {name: tensor.detach().cpu().clone().contiguous() for name, tensor in tensors.items()}
    integrity = {"version": FORMAT_VERSION, "checksum": checksum(safetensors.torch.save(stored))}
    metadata = {HEADER_KEY: json.dumps(integrity | header)}
    write_bytes(path, safetensors.torch.save(stored, metadata))


def load_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, Any]]:
    tensors, header = read_tensor_file(path, "pt")
    return {name: tensor.clone() for name, tensor in tensors.items()}, header


def save_checkpoint(path: Path, weights: dict[str, Tensor], info: CheckpointInfo) -> None:
    save_tensors(path, weights, info.model_dump())


def load_checkpoint(path: Path, spec: str | None = None) -> tuple[nn.Module, CheckpointInfo]:
    """Return the network, ready to evaluate. A user's class is built only if `spec` names it."""
    weights, header = load_tensors(path)
    info = validate(CheckpointInfo, checkpoint_header(header), path)
    if spec is None and info.network not in BUILT_IN:
        raise GroovebenchError(
            f"{path} holds weights for {info.network}, and a checkpoint never runs code by itself. "
            "Name that class with --model FILE.py:NAME."
        )
    try:
        network = build_network(spec or info.network, info.config)
        network.load_state_dict(weights)
    except (RuntimeError, TypeError, ValueError, IndexError) as error:
        raise GroovebenchError(
            f"{path} does not fit {spec or info.network} ({describe(error)}). "
            "Use the class that it was trained with."
        ) from error
    return network.eval(), info
