"""Small tools for numpy arrays."""

import numpy as np


def with_room(array: np.ndarray, size: int, growth: float = 1.5) -> np.ndarray:
    """The array itself if it has `size` rows, or else a longer copy that ends in zeros."""
    if len(array) >= size:
        return array
    longer = np.zeros((max(size, int(len(array) * growth)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def is_sorted(array: np.ndarray) -> bool:
    return not (array[1:] < array[:-1]).any()
