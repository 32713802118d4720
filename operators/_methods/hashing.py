"""This module hashes node ids, in a way that is the same in every process."""

import hashlib
from itertools import repeat

import mmh3
import numpy as np

from .._runtime import Int, Texts, helper, kernel
from .settings import MOST_SEED

_PRIME = 2**61 - 1


def _mixed_seed(seed: int) -> int:
    """Return the seed to give to MurmurHash3.

    Small seeds are avoided, as it gives only even hashes for short ids whose length equals its seed.
    """
    return seed * 0x9E3779B1 & MOST_SEED


def hash_id(node: bytes, seed: int = 0) -> int:
    return mmh3.hash64(node, _mixed_seed(seed), signed=False)[0]


def keys_of(ids: Texts, seed: int) -> np.ndarray:
    """Return the `hash_id` of each id, as uint64."""
    digests = map(mmh3.mmh3_x64_128_digest, ids.to_bytes(), repeat(_mixed_seed(seed)))
    return np.frombuffer(b"".join(digests), "<u8")[::2].copy()


def keys_of_numbers(count: int, seed: int) -> np.ndarray:
    """Return keys for the numbers below `count`, by MurmurHash3's final mix. Events use these, as they have no id."""
    keys = np.arange(1, count + 1, dtype=np.uint64) + np.uint64(seed << 32)
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53, 1):
        keys = (keys ^ keys >> np.uint64(33)) * np.uint64(factor)
    return keys


def supernodes_of(keys: np.ndarray, salt: bytes, hashes: int, supernodes: int) -> np.ndarray:
    """Return each key's super-node under each hash function, with shape (hashes, keys).

    Each function is a cubic modulo 2^61 - 1 whose coefficients are drawn from `salt`, and so it is 4-universal.
    """
    drawn = np.frombuffer(hashlib.shake_256(salt).digest(32 * hashes), "<u8") % np.uint64(_PRIME)
    return _cubics(drawn.astype(np.int64).reshape(hashes, 4), (keys % np.uint64(_PRIME)).astype(np.int64), supernodes)


@helper
def _multiply(a: int, b: int) -> Int:
    """Return `a * b` modulo the prime. It multiplies halves, which cannot overflow, and uses that 2^61 is 1 there."""
    a_high = a >> 31
    a_low = a & 0x7FFFFFFF
    b_high = b >> 31
    b_low = b & 0x7FFFFFFF
    middle = a_high * b_low + a_low * b_high
    return ((2 * a_high * b_high + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31)) % _PRIME + a_low * b_low) % _PRIME


@kernel
def _cubics(coefficients: np.ndarray, keys: np.ndarray, supernodes: int) -> np.ndarray:
    """Evaluate each cubic at each key by Horner's rule, and return the values modulo `supernodes`.

    `coefficients` has shape (hashes, 4), with the highest power first, and the result has shape (hashes, keys). The
    coefficients, the keys and the running value are all below the prime.
    """
    images = np.empty((len(coefficients), len(keys)), np.int32)
    for function in range(len(coefficients)):
        for i in range(len(keys)):
            value = 0
            for coefficient in coefficients[function]:
                value = (_multiply(value, keys[i]) + coefficient) % _PRIME
            images[function, i] = value % supernodes
    return images
