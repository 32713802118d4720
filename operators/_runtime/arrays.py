"""This module has small tools for numpy arrays."""

import numpy as np


def with_room(array: np.ndarray, size: int, growth: float = 1.5) -> np.ndarray:
    """Return the array itself if it has at least `size` rows, or else a longer copy that ends in zeros.

    A copy is at least `growth` times as long, so that repeated growing takes linear time in all.
    """
    if len(array) >= size:
        return array
    longer = np.zeros((max(size, int(len(array) * growth)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def is_sorted(array: np.ndarray) -> bool:
    return not (array[1:] < array[:-1]).any()


def concatenated_ranges(firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the integers of the ranges `[firsts[i], stops[i])`, one range after another."""
    lengths = stops - firsts
    return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def distinct(values: np.ndarray) -> np.ndarray:
    """Return the distinct values, sorted. This is several times quicker than `np.unique`, which hashes integers."""
    ordered = np.sort(values)
    return ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])] if len(ordered) else ordered


def isin_sorted(values: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Return `np.isin(values, allowed)`, without that function's fixed cost. `allowed` must be sorted."""
    if len(allowed) <= 1:
        return values == allowed[0] if len(allowed) else np.zeros(len(values), bool)
    return allowed[np.minimum(allowed.searchsorted(values), len(allowed) - 1)] == values
