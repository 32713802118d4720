"""The exceptions that timereach raises on purpose."""


class TimereachError(Exception):
    """The root of every error that timereach raises on purpose."""


class UsageError(TimereachError, ValueError):
    """A setting or an argument is wrong, whatever the data."""


class InputError(TimereachError, ValueError):
    """The data cannot be read or used."""


class UnknownNodeError(InputError, KeyError):
    """A node was asked for that no event mentions."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class MemoryLimitError(TimereachError):
    """The work would pass the memory budget."""


class TimereachWarning(UserWarning):
    """Something was skipped, rounded or is no longer kept."""
