"""Posted events as a source."""

from __future__ import annotations

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from ...operators._base import InputError, TimereachError
from ...operators._time import Timekeeper
from .._base import KEPT_LATE, LATE, POSTS, TOO_OLD, Batch, Link, Reject, Signalling, Source
from .._reading import CAUSES, LONG_ID, NO_END, NO_EVENT, TOO_DEEP, Decoder, PostedLayout, ReadOptions, refusal
from .._storage import Journal

log = logging.getLogger("timereach")
LARGEST_BODY = 16 * 2**20
_MOST_WAITING = 64
_MOST_WAITING_BYTES = 4 * LARGEST_BODY
_SMALL_BODY = 4096  # is read sooner than a thread could be woken for it
_MOST_LINES = 500_000
_PROBLEMS_SHOWN = 20
_LOST = "lost from the journal"


class Busy(TimereachError):
    pass


class Posts(Source):
    """Always idle between posts, so that it holds no other source back. If not `endless`, it only empties the
    journal that an earlier run left."""

    name = POSTS

    def __init__(self, folder: Path | None, options: ReadOptions, keeper: Timekeeper, endless: bool = True) -> None:
        self.endless = endless
        self.options = replace(options, strict=False, encoding=None)  # a client must not be able to stop the run
        self._keeper = keeper
        self._link = Link(guesses_unit=options.time_unit is None, stays=options.stays)
        self.ready = False
        self.last_admitted = 0
        self._journal = None if folder is None else Journal(folder)
        self._queue: asyncio.Queue[Batch] = asyncio.Queue()
        self._turn = asyncio.Lock()
        self._number = self._saved = self._waiting = self._waiting_bytes = 0

    def settings(self) -> dict[str, Any]:
        """A record says itself which keys it has, so those may change."""
        return self.options.shaping()

    async def read(self, position: Any) -> AsyncIterator[Batch]:
        self._number = position or 0
        unsaved = self._journal.after(self._number, self._link.may_skip) if self._journal else iter(())
        while post := await asyncio.to_thread(next, unsaved, None):
            self._number = post[0]
            batch = await asyncio.to_thread(self._decode_again, *post)
            yield replace(batch, position=self._number)
        yield Signalling(idle=True, admitted=lambda _: setattr(self, "ready", True))
        while self.endless:
            yield await self._queue.get()

    async def commit(self, positions: dict[str, Any]) -> None:
        if self._journal:
            async with self._turn:  # the checkpoint before this one may yet be needed
                await asyncio.to_thread(self._journal.forget, self._saved)
            self._saved = positions.get(self.name, 0)

    async def close(self) -> None:
        self.ready = False
        if self._journal:
            async with self._turn:
                self._journal.close()

    def reserve(self, size: int) -> None:
        """Claim room for a body, which `release` gives back."""
        if self._waiting >= _MOST_WAITING or self._waiting_bytes + size > _MOST_WAITING_BYTES:
            raise Busy("Too many posts are waiting. Send this one again in a second.")
        self._waiting = self._waiting + 1
        self._waiting_bytes = self._waiting_bytes + size

    def release(self, size: int) -> None:
        self._waiting = self._waiting - 1
        self._waiting_bytes = self._waiting_bytes - size

    async def post(self, body: bytes) -> dict[str, Any]:
        """Take a body's events, and say what became of them."""
        batch = self._decode(body) if len(body) < _SMALL_BODY else await asyncio.to_thread(self._decode, body)
        loop = asyncio.get_running_loop()
        verdict: asyncio.Future[dict[str, Any]] = loop.create_future()

        def admitted(aside: dict[str, Any]) -> None:
            self.last_admitted = number
            loop.call_soon_threadsafe(lambda: verdict.done() or verdict.set_result(aside))

        async with self._turn:
            number = self._number + 1
            if self._journal:
                await asyncio.to_thread(self._journal.append, number, body)
            self._number = number
            self._queue.put_nowait(replace(batch, position=number, idle=True, admitted=admitted))
        return _receipt(batch, await verdict)

    def _decode(self, body: bytes) -> Signalling:
        decoder = Decoder(self.options, "the body")
        decoder.layout = PostedLayout.of(self.options)
        if self._keeper.is_settled and self._keeper.clock and not self.options.time_unit:
            decoder.unit = self._keeper.clock.unit
        return _decode(body, decoder)

    def _decode_again(self, number: int, body: bytes | None) -> Batch:
        """What was acknowledged must never keep a run from starting, whatever the options are now."""
        if body is None:
            return Batch(rejects=[Reject(f"post {number}", _LOST, "")])
        try:
            return self._decode(body)
        except InputError as error:
            log.warning("Post %d can no longer be read, and is set aside. %s", number, error)
            return Batch(rejects=[Reject(f"post {number}", CAUSES[NO_EVENT], body.decode(errors="replace"))])


def _decode(body: bytes, decoder: Decoder) -> Signalling:
    """A JSON array, JSON Lines, or one object."""
    body = body.removeprefix(b"\xef\xbb\xbf").strip()
    try:
        if body.startswith(b"["):
            records = msgspec.json.decode(body, type=list[msgspec.Raw])
        else:
            records = [msgspec.json.decode(body, type=msgspec.Raw)] if body[1:2] in (b"\r", b"\n") else None
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"The body is not JSON ({error}). Send an array of events, or one on each line.") from None
    if (body.count(b"\n") if records is None else len(records)) > _MOST_LINES:
        raise InputError(f"The body has more than {_MOST_LINES:,} records. Send them in several posts.")
    if records is None:
        batch = decoder.decode(body + b"\n")
    else:
        batch = (
            decoder.decode_records(list(map(bytes, records)), lambda i: f"the body, event {i + 1}")
            if records
            else Signalling()
        )
    for reject in () if len(batch.events) else batch.rejects:
        if reject.reason in (CAUSES[TOO_DEEP], CAUSES[LONG_ID]):
            raise refusal(reject, strict=False)
    return batch


def _receipt(batch: Signalling, aside: dict[str, Any]) -> dict[str, Any]:
    aside = dict(aside)
    kept_late = aside.pop(KEPT_LATE, ())
    reasons = Counter(reject.reason for reject in batch.rejects) + Counter({why: len(at) for why, at in aside.items()})
    problems = list(batch.rejects[:_PROBLEMS_SHOWN])
    for reason, positions in aside.items():
        problems += [
            Reject(batch.origin(at), reason, "") for at in positions[:_PROBLEMS_SHOWN].tolist() if batch.origin
        ]
    filtered = sum(count for kind, count in batch.tally.items() if kind != NO_END)
    late = reasons[LATE] + reasons[TOO_OLD]
    return {
        "accepted": len(batch.events) - sum(map(len, aside.values())),
        "late": late,
        "invalid": reasons.total() - late,
        "reasons": dict(reasons),
        "problems": [{"origin": problem.origin, "reason": problem.reason} for problem in problems[:_PROBLEMS_SHOWN]],
        **({"kept_late": len(kept_late)} if len(kept_late) else {}),
        **({"left_out": filtered} if filtered else {}),
    }
