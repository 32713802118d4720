"""This module makes a source of events that are posted over HTTP."""

from __future__ import annotations

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ...operators._base import InputError, TimereachError
from ...operators._model import as_events
from ...operators._time import Timekeeper
from .._base import HELD, KEPT_LATE, LATE, POSTS, TOO_OLD, UNFIT, Batch, BuiltinBatch, Reject, Source, SourceContext
from .._reading import LONG_ID, NO_END, NO_EVENT, REASONS, TOO_DEEP, Decoder, PostedLayout, ReadOptions, bad_row_error
from .._storage import Journal

log = logging.getLogger("timereach")
LARGEST_BODY = 16 * 2**20
_MOST_WAITING = 64
_MOST_WAITING_BYTES = 4 * LARGEST_BODY
_SMALL_BODY = 4096  # a smaller body is decoded in less time than it takes to wake a thread
_MOST_LINES = 500_000
_PROBLEMS_SHOWN = 20
_LOST = "lost from the journal"


class Busy(TimereachError):
    """The error for a request that the service cannot take now, and that the client should send again."""


class PostSource(Source):
    """The source of posted events. Its position is the number of the last post.

    With a state `folder`, each post is written to a journal before it is acknowledged, and those after the checkpoint
    are read again at a restart. The source is always idle between posts, so that it holds no other source back. If it
    is not `endless`, it only reads the journal that an earlier run left.
    """

    name = POSTS

    def __init__(self, folder: Path | None, options: ReadOptions, keeper: Timekeeper, endless: bool = True) -> None:
        self.endless = endless
        self.options = replace(options, strict=False, encoding=None)  # a client must not be able to stop the run
        self._keeper = keeper
        self._context = SourceContext(guesses_unit=options.time_unit is None, stays=options.stays)
        self.ready = False  # the journal has been read again, so new posts can be taken
        self.last_admitted = 0  # the number of the last post that the run has taken in
        self._journal = None if folder is None else Journal(folder)
        self._queue: asyncio.Queue[Batch] = asyncio.Queue()
        self._journal_lock = asyncio.Lock()
        self._last_number = self._checkpointed_number = self._waiting = self._waiting_bytes = 0

    def settings(self) -> dict[str, Any]:
        """Return only the options that say what a row means. Each record shows its own keys, so those may change."""
        return self.options.meaning_settings()

    async def read(self, position: Any) -> AsyncIterator[Batch]:
        self._last_number = position or 0
        unsaved = self._journal.after(self._last_number, self._context.may_skip) if self._journal else iter(())
        while post := await asyncio.to_thread(next, unsaved, None):
            self._last_number = post[0]
            batch = await asyncio.to_thread(self._decode_again, *post)
            yield replace(batch, position=self._last_number)
        yield BuiltinBatch(idle=True, on_admitted=lambda _: setattr(self, "ready", True))
        while self.endless:
            yield await self._queue.get()

    async def commit(self, positions: dict[str, Any]) -> None:
        if self._journal:
            async with self._journal_lock:  # keep the posts since the previous checkpoint, which may yet be needed
                await asyncio.to_thread(self._journal.delete_through, self._checkpointed_number)
            self._checkpointed_number = positions.get(self.name, 0)

    async def close(self) -> None:
        self.ready = False
        if self._journal:
            async with self._journal_lock:
                self._journal.close()

    def reserve(self, size: int) -> None:
        """Claim memory for a body of `size` bytes until `release` is called. Raise `Busy` if too many are waiting."""
        if self._waiting >= _MOST_WAITING or self._waiting_bytes + size > _MOST_WAITING_BYTES:
            raise Busy("Too many posts are waiting. Send this one again in a second.")
        self._waiting = self._waiting + 1
        self._waiting_bytes = self._waiting_bytes + size

    def release(self, size: int) -> None:
        self._waiting = self._waiting - 1
        self._waiting_bytes = self._waiting_bytes - size

    async def post(self, body: bytes) -> dict[str, Any]:
        """Journal a body and queue its events. Return a receipt once the run has accepted or rejected them."""
        batch = self._decode(body) if len(body) < _SMALL_BODY else await asyncio.to_thread(self._decode, body)
        loop = asyncio.get_running_loop()
        verdict: asyncio.Future[dict[str, Any]] = loop.create_future()

        def admitted(aside: dict[str, Any]) -> None:
            self.last_admitted = number
            loop.call_soon_threadsafe(lambda: verdict.done() or verdict.set_result(aside))

        async with self._journal_lock:
            number = self._last_number + 1
            if self._journal:
                await asyncio.to_thread(self._journal.append, number, body)
            self._last_number = number
            self._queue.put_nowait(replace(batch, position=number, idle=True, on_admitted=admitted))
        return _receipt(batch, await verdict)

    async def try_out(self, body: bytes) -> dict[str, Any]:
        """Return the receipt for a body as far as reading it can tell, without taking its events."""
        batch = await asyncio.to_thread(self._decode, body)
        unfit = np.flatnonzero(~self._keeper.fitting(as_events(batch.events))) if len(batch.events) else ()
        return _receipt(batch, {UNFIT: unfit} if len(unfit) else {}) | {"dry_run": True}

    def _decode(self, body: bytes) -> BuiltinBatch:
        decoder = Decoder(self.options, "the body")
        decoder.layout = PostedLayout.of(self.options)
        if self._keeper.is_settled and self._keeper.clock and not self.options.time_unit:
            decoder.unit = self._keeper.clock.unit
        return _decode(body, decoder)

    def _decode_again(self, number: int, body: bytes | None) -> Batch:
        """Decode a post from the journal, where None stands for a lost one.

        A post that was acknowledged must never keep a run from starting, whatever the options are now. So one that can
        no longer be read becomes a reject.
        """
        if body is None:
            return Batch(rejects=[Reject(f"post {number}", _LOST, "")])
        try:
            return self._decode(body)
        except InputError as error:
            log.warning("Post %d can no longer be read, and is set aside. %s", number, error)
            return Batch(rejects=[Reject(f"post {number}", REASONS[NO_EVENT], body.decode(errors="replace"))])


def _decode(body: bytes, decoder: Decoder) -> BuiltinBatch:
    """Decode a body that is a JSON array, JSON Lines, or one object."""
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
            else BuiltinBatch()
        )
    for reject in () if len(batch.events) else batch.rejects:
        if reject.reason in (REASONS[TOO_DEEP], REASONS[LONG_ID]):
            raise bad_row_error(reject, strict=False)
    return batch


def _receipt(batch: BuiltinBatch, aside: dict[str, Any]) -> dict[str, Any]:
    """Return the answer to a post. `aside` has the positions of the events that the run set aside, by reason."""
    aside = dict(aside)
    kept_late = aside.pop(KEPT_LATE, ())
    held = aside.pop(HELD, ())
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
        **({"held": len(held)} if len(held) else {}),
        **({"left_out": filtered} if filtered else {}),
    }
