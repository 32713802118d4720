"""Recent snapshots, and their broadcast to the clients of the event stream."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._base import TIMELINE_SINK, Sink, TimelinePosition, from_json, to_json

KEPT = 1000
_KEPT_BYTES = 4 * 2**20
_BACKLOG = 2000  # messages, after which a client that does not read is dropped


def point(snapshot: dict[str, Any]) -> dict[str, Any]:
    """The little of a snapshot that a chart over time needs."""
    quantiles = snapshot["quantiles"] or {}
    return {
        **{name: snapshot[name] for name in ("time", "events", "nodes", "mean", "max")},
        **{name: quantiles.get(name) for name in ("p50", "p90")},
        "watch": {entry["node"]: entry["reach"] for entry in snapshot.get("watch", ())[:20]},
    }


def message(kind: str, data: bytes) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (kind.encode(), data)


class Timeline(Sink):
    """Everything is encoded once, however many clients listen. A checkpoint carries it over a restart."""

    _stored_name = TIMELINE_SINK

    def __init__(self) -> None:
        self.snapshots: deque[bytes] = deque()
        self.points: deque[bytes] = deque(maxlen=KEPT)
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
            while len(self.snapshots) > KEPT or (self._bytes > _KEPT_BYTES and len(self.snapshots) > 1):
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

    def _rewound(self, position: TimelinePosition, stays: Callable[[dict[str, Any]], bool]) -> TimelinePosition:
        return TimelinePosition(
            snapshots=[text for text in position["snapshots"] if stays(from_json(text))],
            points=[text for text in position["points"] if stays(from_json(text))],
        )

    def add_point(self, snapshot: dict[str, Any]) -> None:
        self.points.append(to_json(point(snapshot)))
        self.broadcast("point", self.points[-1])

    def broadcast(self, kind: str, data: bytes) -> None:
        text = message(kind, data)
        most = min(_BACKLOG, 16 * _KEPT_BYTES // len(data) + 1)
        for listener in list(self._listeners):
            listener.put_nowait(text if listener.qsize() < most else None)
            if listener.qsize() > most:
                self._listeners.discard(listener)

    @property
    def listeners(self) -> int:
        return len(self._listeners)

    @contextmanager
    def listening(self) -> Iterator[asyncio.Queue[bytes | None]]:
        """A queue of messages, in which None is the end."""
        queue: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._listeners.add(queue)
        try:
            yield queue
        finally:
            self._listeners.discard(queue)
