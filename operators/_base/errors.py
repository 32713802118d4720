"""This module defines the exceptions that timereach raises on purpose."""

from collections.abc import Callable
from typing import Any

from .wording import did_you_mean


class TimereachError(Exception):
    """The root of every error that timereach raises on purpose. Its text names the cause and the remedy.

    >>> from timereach.operators import reach
    >>> try:
    ...     reach([("ann", "bob")])
    ... except TimereachError as error:
    ...     print(error)
    Event 1 is ('ann', 'bob'). Expected (source, target, time), with an optional end.
    """


class UsageError(TimereachError, ValueError):
    """A setting or an argument is wrong, whatever the data.

    >>> from timereach.operators import reach
    >>> try:
    ...     reach([], intervals="flight")
    ... except UsageError as error:
    ...     print(error)
    intervals is 'flight'. Choose one of start, travel, contact.
    """


class InputError(TimereachError, ValueError):
    """The data cannot be read or used.

    >>> from timereach.operators import reach
    >>> try:
    ...     reach([("ann", "bob", 5, 4)])
    ... except InputError as error:
    ...     print(error)
    Event 1 is ('ann', 'bob', 5, 4): it ends before it starts. ...
    """


class UnknownNodeError(InputError, KeyError):
    """A node was asked for that no event mentions. The text names the nearest id, if one is near.

    >>> from timereach.operators import reach
    >>> try:
    ...     reach([("007", "bob", 1)])["7"]
    ... except UnknownNodeError as error:
    ...     print(error)
    None of the events covered has the node '7'. ... Did you mean '007'?
    """

    def __init__(self, message: str, find_nearest: Callable[[], str | None] | None = None) -> None:
        super().__init__(message)
        self._find_nearest = find_nearest

    def __str__(self) -> str:
        # The nearest id is searched for only now, so that code which just catches the error does not pay for that.
        return self.args[0] + did_you_mean(self._find_nearest() if self._find_nearest else None)

    def __reduce__(self) -> Any:
        return type(self), (str(self),)


class MemoryLimitError(TimereachError):
    """The work would pass the memory budget.

    >>> from timereach.operators import generate, reach
    >>> try:
    ...     reach(generate(), memory="1kB")
    ... except MemoryLimitError as error:
    ...     print(error)
    Exact reach of ... and the memory budget is 1 kB. Raise memory...
    """


class TimereachWarning(UserWarning):
    """Something was skipped, rounded or is no longer kept.

    >>> import warnings
    >>> from timereach.stream import read_events
    >>> with warnings.catch_warnings(action="ignore", category=TimereachWarning):
    ...     len(read_events([("ann", "bob", 1), ("bob", "eve", 2), ("eve", None, 3)]))
    2
    """
