"""What a user may say about a run."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from ...operators._base import UsageError, setting
from .._base import Sink
from .._sinks import alert_sink_for


class Terms(NamedTuple):
    """The options of a `Pipeline`, as a user gave them."""

    lateness: Any
    max_jump: Any
    rejects: Sink | None
    state: str | os.PathLike[str] | None
    checkpoint_every: Any
    archive: str | os.PathLike[str] | None
    keep_late: bool = False
    rebuild: bool = False
    forget_after: Any = None
    alerts: Sink | str | os.PathLike[str] | None = None

    def check(self) -> None:
        if self.state is None and (self.rebuild or self.forget_after is not None):
            flag = setting("rebuild" if self.rebuild else "forget_after")
            raise UsageError(flag + " works on a state folder. Name one with " + setting("state") + ".")

    def alert_sink(self) -> Sink | None:
        if self.alerts is None or isinstance(self.alerts, Sink):
            return self.alerts
        return alert_sink_for(os.fspath(self.alerts))
