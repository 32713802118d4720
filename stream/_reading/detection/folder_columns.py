"""Use what a file's folders say of it only where the file does not say enough itself."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from ....operators._base import InputError
from ..options import ReadOptions
from .columns import Choice
from .keys import named_keys
from .names import time_likeness


class _Reading(Protocol):
    @property
    def choice(self) -> Choice | None: ...


Reading = TypeVar("Reading", bound=_Reading)


def with_partition(
    read: Callable[[dict[str, str]], Reading], partition: dict[str, str], options: ReadOptions
) -> Reading:
    """`read` takes further columns. A folder's date must not take the place of a file's finer times."""
    if partition and partition.keys().isdisjoint(named_keys(options)):
        with suppress(InputError):
            own = read({})
            if own.choice is None or own.choice.dated or not any(time_likeness(key) for key in partition):
                return own
    return read(partition)
