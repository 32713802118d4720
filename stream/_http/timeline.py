"""This module keeps the recent snapshots, and broadcasts messages to the clients of the event stream."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._base import TIMELINE_SINK, Sink, TimelinePosition, from_json, to_json

TIMELINE_LENGTH = 1000  # the most snapshots, and the most points, that are kept
_KEPT_BYTES = 4 * 2**20  # of the snapshots; the latest is kept whatever its size
_MOST_QUEUED = 2000  # a client with more unread messages than this is dropped


def chart_point(snapshot: dict[str, Any]) -> dict[str, Any]:
    """Return the small part of a snapshot that a chart over time needs."""
    quantiles = snapshot["quantiles"] or {}
    return {
        **{name: snapshot[name] for name in ("time", "events", "nodes", "mean", "max")},
        **{name: quantiles.get(name) for name in ("p50", "p90")},
        "watch": {entry["node"]: entry["reach"] for entry in snapshot.get("watch", ())[:20]},
    }


def sse_message(kind: str, data: bytes) -> bytes:
    """Return one server-sent event. `data` must be a single line."""
    return b"event: %s\ndata: %s\n\n" % (kind.encode(), data)


class Timeline(Sink):
    """A sink that keeps the recent snapshots and their chart points, and broadcasts each new one.

    Everything is encoded as JSON once, however many clients listen. The sink's position is its whole content, so a
    checkpoint carries that over a restart.
    """

    _stored_name = TIMELINE_SINK

    def __init__(self) -> None:
        self.snapshots: deque[bytes] = deque()
        self.points: deque[bytes] = deque(maxlen=TIMELINE_LENGTH)
        self._bytes = 0
        self._listeners: set[asyncio.Queue[bytes | None]] = set()

    async def open(self, position: Any) -> None:
        if position is not None:
            self.snapshots.extend(text.encode() for text in position["snapshots"])
            self.points.extend(text.encode() for text in position["points"])
            self._bytes = sum(map(len, self.snapshots))

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        for snapshot in records:
            self.snapshots.append(to_json(snapshot))
            self._bytes += len(self.snapshots[-1])
            while len(self.snapshots) > TIMELINE_LENGTH or (self._bytes > _KEPT_BYTES and len(self.snapshots) > 1):
                self._bytes -= len(self.snapshots.popleft())
            self.broadcast("snapshot", self.snapshots[-1])
            if snapshot["time"] is not None:
                self.add_point(snapshot)

    async def commit(self) -> TimelinePosition:
        return {
            "snapshots": [data.decode() for data in self.snapshots],
            "points": [data.decode() for data in self.points],
        }

    async def close(self) -> None:
        for listener in self._listeners:
            listener.put_nowait(None)

    def _rewound_position(
        self, position: TimelinePosition, is_kept: Callable[[dict[str, Any]], bool]
    ) -> TimelinePosition:
        """Return the position without the snapshots and points that `is_kept` rejects."""
        return TimelinePosition(
            snapshots=[text for text in position["snapshots"] if is_kept(from_json(text))],
            points=[text for text in position["points"] if is_kept(from_json(text))],
        )

    def add_point(self, snapshot: dict[str, Any]) -> None:
        self.points.append(to_json(chart_point(snapshot)))
        self.broadcast("point", self.points[-1])

    def broadcast(self, kind: str, data: bytes) -> None:
        """Queue a server-sent event for every listener, and end the stream of any that has fallen too far behind."""
        text = sse_message(kind, data)
        most = min(_MOST_QUEUED, 16 * _KEPT_BYTES // len(data) + 1)
        for listener in list(self._listeners):
            listener.put_nowait(text if listener.qsize() < most else None)
            if listener.qsize() > most:
                self._listeners.discard(listener)

    @property
    def listeners(self) -> int:
        return len(self._listeners)

    @contextmanager
    def listening(self) -> Iterator[asyncio.Queue[bytes | None]]:
        """Subscribe for the duration of the block. The queue gets each encoded message, and None at the end."""
        queue: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._listeners.add(queue)
        try:
            yield queue
        finally:
            self._listeners.discard(queue)
