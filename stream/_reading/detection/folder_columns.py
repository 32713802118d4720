"""This module uses the columns in the names of a file's folders only where the file itself does not say enough."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from ....operators._base import InputError
from ..options import ReadOptions
from .columns import ColumnChoice
from .keys import named_keys
from .names import time_likeness


class _HasColumnChoice(Protocol):
    @property
    def choice(self) -> ColumnChoice | None: ...


_Detected = TypeVar("_Detected", bound=_HasColumnChoice)


def detect_with_folder_columns(
    detect: Callable[[dict[str, str]], _Detected], folder_columns: dict[str, str], options: ReadOptions
) -> _Detected:
    """Return the result of `detect`, which takes the further columns to use.

    It is first tried without the folder columns, unless an option names one of them. They are used after all if that
    fails, or if the file's own times are not dates and a folder column is named like a time. So a folder's date never
    replaces a file's finer dates.
    """
    if folder_columns and folder_columns.keys().isdisjoint(named_keys(options)):
        with suppress(InputError):
            own = detect({})
            if own.choice is None or own.choice.dated or not any(time_likeness(key) for key in folder_columns):
                return own
    return detect(folder_columns)
