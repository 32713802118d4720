"""This module is a SplitMix64 generator for kernels. Its `state` is an array of one uint64.

The numbers depend only on the seed and a world's number, so results do not depend on threads or workers.
"""

import math

import numpy as np

from .._runtime import Int, helper

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@helper
def _mixed(word: Int) -> Int:
    word = (word ^ word >> np.uint64(30)) * _MIXERS[0]
    word = (word ^ word >> np.uint64(27)) * _MIXERS[1]
    return word ^ word >> np.uint64(31)


@helper
def enter_world(state: np.ndarray, seed: int, world: int) -> None:
    """Set the state to the beginning of a world's random numbers."""
    state[0] = _mixed(_mixed(np.uint64(seed) + _GOLDEN) + np.uint64(world) * _GOLDEN)


@helper
def next_word(state: np.ndarray) -> Int:
    """Return 64 random bits."""
    state[0] += _GOLDEN
    return _mixed(state[0])


@helper
def uniform(state: np.ndarray) -> float:
    """Return a random number that is above 0 and below 1."""
    return (np.int64(next_word(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def exponential(state: np.ndarray, mean: float, most: int) -> Int:
    """Return an exponential random number with this mean, rounded down and capped at `most`."""
    return np.int64(min(-mean * math.log(uniform(state)), most))


@helper
def kept_bits(state: np.ndarray, bits: Int, chance: float) -> Int:
    """Return a word in which each set bit of `bits` is kept with this chance, independently.

    Each bit has a random fraction, which is compared with the chance one binary digit at a time. `bits` holds those
    whose digits have all been equal so far, and the loop ends when none is left.
    """
    kept = np.uint64(0)
    while bits and chance:
        chance *= 2
        word = next_word(state)
        if chance >= 1:
            chance -= 1
            kept |= bits & ~word
            bits &= word
        else:
            bits &= ~word
    return kept
