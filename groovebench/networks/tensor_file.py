"""Reading a safetensors file with a versioned JSON header. This needs no torch."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal

import safetensors

from groovebench.errors import GroovebenchError
from groovebench.io.files import require_file, require_version

FORMAT_VERSION = 2
HEADER_KEY = "groovebench"


def checksum(content: bytes) -> str:
    """The SHA-256 of a safetensors file's tensors, which follow its header."""
    return hashlib.sha256(content[8 + int.from_bytes(content[:8], "little") :]).hexdigest()


def read_tensor_file(
    path: Path, framework: Literal["pt", "np"], *, header_only: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the torch tensors or NumPy arrays, and the header."""
    require_file(path, "a .safetensors checkpoint")
    try:
        with safetensors.safe_open(path, framework) as file:
            header = dict(json.loads((file.metadata() or {})[HEADER_KEY]))
            tensors = {name: file.get_tensor(name) for name in ([] if header_only else file.keys())}
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError, OSError) as error:
        raise GroovebenchError(
            f"{path} is cut off, or is no groovebench checkpoint. "
            "Give a .safetensors file that groovebench wrote."
        ) from error
    require_version(path, header.pop("version", None), FORMAT_VERSION)
    stated = header.pop("checksum", None)
    if stated and not header_only and stated != checksum(path.read_bytes()):
        raise GroovebenchError(
            f"{path} is damaged: its tensors do not match its checksum. Copy or train it again."
        )
    return tensors, header


def read_header(path: Path) -> dict[str, Any]:
    return read_tensor_file(path, "np", header_only=True)[1]


def checkpoint_header(header: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's header of any version, in today's terms.

    Version 1 named no decoder, and its `inv_plus` had a setting `stretch` that only training used.
    """
    header = dict(header)
    if isinstance(header.get("decoder"), dict) and "metre_cost" in header["decoder"]:
        header.setdefault("decoder_name", "follower")
    if isinstance(config := header.get("config"), dict):
        header["config"] = {key: value for key, value in config.items() if key != "stretch"}
    return header
