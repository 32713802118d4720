"""An engine's events so far, for its watches."""

from .._history import Index
from .._time import NEVER, Clock, Rescaling
from .._watches import Past
from .retention import Retention


class KeptPast(Past):
    def __init__(self, history: Retention) -> None:
        self._history = history
        self._horizon = -NEVER
        self._clock: Clock | None = None

    def move_on(self, horizon: int, clock: Clock) -> None:
        self._horizon = horizon
        self._clock = clock

    def horizon(self, clock: Clock) -> int:
        return Rescaling.between(self._clock, clock).ticks(self._horizon)

    def kept(self) -> Index:
        return self._history.store
