"""This module names the types of public parameters. At run time, each value is checked where it is read."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterable
    from datetime import date, timedelta
    from typing import SupportsFloat, SupportsIndex

    import numpy as np

    Time = str | SupportsFloat | date | np.datetime64  # a number in the log's own unit, or a date
    Length = str | SupportsFloat | timedelta | np.timedelta64  # a number in the log's own unit, or text such as "90s"
    NodeId = str | SupportsIndex
    NodeIds = NodeId | Iterable[Any]
else:
    Time = Length = NodeId = NodeIds = Any
