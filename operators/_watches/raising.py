"""This module decides when a due alert is raised, and when one that rested on a held event is withdrawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from itertools import groupby

from .active import ActiveWatches
from .alert_paths import AlertPaths
from .alerts import DueAlert
from .ledger import CONFIRMED, AlertRecord, Ledger


class AlertRaiser:
    """Moves the alerts of some active watches into their ledger. It is not thread-safe."""

    def __init__(
        self, active: ActiveWatches, ledger: Ledger, paths: AlertPaths, on_change: Callable[[], object]
    ) -> None:
        self.unsettled: list[DueAlert] = []  # alerts that are due, and whose time an event to come may still lower
        self._active = active
        self._ledger = ledger
        self._paths = paths
        self._on_change = on_change
        self._shown_ids: set[str] = set()  # the unsettled alerts that have been listed

    def check(self, has_lock: bool) -> bool:
        """Raise the due alerts whose times are certain, and keep the others as unsettled.

        Their paths are traced in the history, which needs the watches' lock. Without it, this returns False and
        changes nothing if there is one to trace.
        """
        due = self._active.due()
        certain = self._active.certain_through()
        settled = [one for one in due if one.ticks <= certain]
        if not has_lock and any(self._can_trace(name) for name in {_watch_name(one) for one in settled}):
            return False
        self.unsettled = [one for one in due if one.ticks > certain]
        self._raise(self._traced(settled) if has_lock else settled)
        return True

    def settle(self, wanted: Callable[[AlertRecord], bool] = lambda alert: True) -> None:
        """Raise the unsettled alerts, or the `wanted` ones among them, without waiting any longer."""
        self._raise(self._traced([one for one in self.unsettled if wanted(one.raised)]))

    def show_unsettled(self) -> list[AlertRecord]:
        """Return the unsettled alerts for a listing."""
        self._shown_ids = {one.raised.alert["id"] for one in self.unsettled}
        return [one.raised for one in self._traced(self.unsettled)]

    def keep_shown(self, rejected: Set[tuple[str, str]]) -> None:
        """Raise the listed alerts that rest on events which are being rejected, so that none just disappears."""
        shown = [one for one in self.unsettled if one.raised.alert["id"] in self._shown_ids]
        self._raise([one for one in shown if rejected & set(one.raised.held)])

    def review_unconfirmed(self, rejected: Set[tuple[str, str]], undecided: Set[tuple[str, str]]) -> None:
        """Confirm or withdraw the alerts that rest on held events, given the ids of those just rejected or still held.

        An alert is withdrawn if it no longer holds after a rejection. It is also withdrawn if accepted events reach its
        target at another time while it is still in doubt, so that this real arrival can raise an alert at once.
        """
        confirmed = []
        withdrawn = []
        for alert in self._ledger.unconfirmed.values():
            is_rejected = bool(rejected & set(alert.held))
            if self._ledger.watch_of(alert) is None:
                withdrawn += [alert] * is_rejected
            elif is_rejected and self._active.current_time(alert) != alert.times[-1:]:
                withdrawn.append(alert)
            elif accepted := self._active.accepted_time(alert):
                is_overtaken = accepted != alert.times[-1:] and undecided & set(alert.held)
                (withdrawn if is_overtaken else confirmed).append(alert)
        if confirmed:
            self._ledger.mark(confirmed, CONFIRMED)
        self.withdraw(withdrawn)

    def withdraw(self, alerts: Sequence[AlertRecord]) -> None:
        if alerts:
            self._ledger.withdraw(alerts)
            self._active.alert_conditions_changed()
            self._on_change()

    def _can_trace(self, name: str) -> bool:
        return self._paths.can_afford(self._active.events_since(name))

    def _traced(self, alerts: list[DueAlert]) -> list[DueAlert]:
        """Return the alerts in the same order, with traced paths where the work is affordable."""
        traced = {}
        for name, own in groupby(sorted(alerts, key=_watch_name), _watch_name):
            if self._can_trace(name):
                found = self._paths.traced(list(own), self._ledger.entries[name], *self._active.span_of(name))
                traced.update((one.raised.alert["id"], one) for one in found)
        return [traced.get(one.raised.alert["id"], one) for one in alerts]

    def _raise(self, alerts: list[DueAlert]) -> None:
        if alerts:
            self._ledger.record([one.raised for one in alerts])
            ids = {one.raised.alert["id"] for one in alerts}
            self.unsettled = [one for one in self.unsettled if one.raised.alert["id"] not in ids]
            self._on_change()


def _watch_name(alert: DueAlert) -> str:
    return alert.raised.alert["watch"]
