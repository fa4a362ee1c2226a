"""SplitMix64 random numbers. The state is the `random` field of a record that the caller owns."""

import numpy as np

from nestsched.compiled.jit import Record, kernel


@kernel
def scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(owner: Record) -> float:
    """A number in [0, 1)."""
    owner.random += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(scrambled(owner.random) >> np.uint64(11))) * 2.0**-53


@kernel
def below(owner: Record, bound: int) -> int:
    return int(uniform(owner) * bound)
