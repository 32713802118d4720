"""Hashes of node ids that are the same in every process."""

import hashlib
from itertools import repeat

import mmh3
import numpy as np

from .._runtime import Int, Texts, helper, kernel
from .settings import MOST_SEED

_PRIME = 2**61 - 1


def _spread(seed: int) -> int:
    """MurmurHash3 gives only even hashes for short ids whose length equals its seed, so small seeds are avoided."""
    return seed * 0x9E3779B1 & MOST_SEED


def hash_id(node: bytes, seed: int = 0) -> int:
    return mmh3.hash64(node, _spread(seed), signed=False)[0]


def keys_of(ids: Texts, seed: int) -> np.ndarray:
    """`hash_id` of each id."""
    digests = map(mmh3.mmh3_x64_128_digest, ids.to_bytes(), repeat(_spread(seed)))
    return np.frombuffer(b"".join(digests), "<u8")[::2].copy()


def scrambled(count: int, seed: int) -> np.ndarray:
    """Keys for the numbers below `count`, by MurmurHash3's final mix. Events have no id for mmh3 to hash."""
    keys = np.arange(1, count + 1, dtype=np.uint64) + np.uint64(seed << 32)
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53, 1):
        keys = (keys ^ keys >> np.uint64(33)) * np.uint64(factor)
    return keys


def supernodes_of(keys: np.ndarray, salt: bytes, hashes: int, supernodes: int) -> np.ndarray:
    """Shape (hashes, keys). Each function is a cubic modulo 2^61 - 1 drawn from `salt`, and so is 4-universal."""
    drawn = np.frombuffer(hashlib.shake_256(salt).digest(32 * hashes), "<u8") % np.uint64(_PRIME)
    return _cubics(drawn.astype(np.int64).reshape(hashes, 4), (keys % np.uint64(_PRIME)).astype(np.int64), supernodes)


@helper
def _times(a: int, b: int) -> Int:
    """`a * b` modulo the prime, in halves that cannot overflow; 2^61 is 1 there."""
    a_high = a >> 31
    a_low = a & 0x7FFFFFFF
    b_high = b >> 31
    b_low = b & 0x7FFFFFFF
    middle = a_high * b_low + a_low * b_high
    return ((2 * a_high * b_high + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31)) % _PRIME + a_low * b_low) % _PRIME


@kernel
def _cubics(coefficients: np.ndarray, keys: np.ndarray, supernodes: int) -> np.ndarray:
    images = np.empty((len(coefficients), len(keys)), np.int32)
    for function in range(len(coefficients)):
        for i in range(len(keys)):
            value = 0
            for coefficient in coefficients[function]:
                value = (_times(value, keys[i]) + coefficient) % _PRIME
            images[function, i] = value % supernodes
    return images
