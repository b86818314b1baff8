"""Stable digests, and random numbers that depend on a description alone."""

import hashlib
import json
from pathlib import Path

import numpy as np


def digest(*parts: object) -> str:
    """Return 24 hex digits that identify JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fraction_for(*parts: object) -> float:
    """Return a number in [0, 1), uniform over different `parts` and fixed for the same ones."""
    return int(digest(*parts)[:12], 16) / 16**12


def generator_for(*parts: object) -> np.random.Generator:
    return np.random.default_rng(int(digest(*parts), 16))
