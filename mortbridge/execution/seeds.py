"""Random streams that depend on what is drawn, and not on where or in which order."""

import hashlib
import secrets

import numpy as np

from mortbridge.errors import ArgumentError, require_count


def resolve_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one for the result to record."""
    if seed is None:
        return secrets.randbits(31)
    if require_count("seed", seed, least=0) >= 2**63:
        raise ArgumentError(f"seed must be below 2**63, not {seed}.")
    return int(seed)


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for one labelled piece of work, such as one population's paths."""
    digest = hashlib.blake2b("\0".join(map(str, labels)).encode(), digest_size=16).digest()
    return np.random.Generator(np.random.PCG64([seed, int.from_bytes(digest)]))
