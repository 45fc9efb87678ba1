"""Seeded random streams."""

import zlib

import numpy as np

from .errors import whole_number


def generator(seed: int, purpose: str, block: int = 0) -> np.random.Generator:
    """A stream of its own for each purpose and block.

    It must differ from ``default_rng(seed)``: users simulate their covariates from that, and residuals or
    replicates drawn from the same numbers would follow those covariates.
    """
    key = (zlib.crc32(purpose.encode()), block)
    return np.random.default_rng(np.random.SeedSequence(whole_number("seed", seed, 0), spawn_key=key))
