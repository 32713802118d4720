"""Read the ids that users give to a result in the same way as those of its log."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class TakesIds:
    """A result whose methods take node ids."""

    _normalise: Callable[[str], str] | None = None

    def _id(self, node: Any) -> Any:
        return node if self._normalise is None else self._normalise(str(node))


def with_ids_read_by(result: _Result, normalise: Callable[[str], str]) -> _Result:
    """Have a result pass each id that it is asked about through a function, such as `str.casefold`."""
    if isinstance(result, TakesIds):
        result._normalise = normalise  # noqa: SLF001 - this setter is for the package, and is not public
    return result
