"""The pipeline that users hold."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from ...operators._analyses import Reach
from ...operators._live import ReachTracker, engine_of
from .._base import Sink, Source, link_of
from .runner import Run
from .terms import Terms


class Pipeline:
    """Feeds a tracker from sources, merged by event time, and writes its snapshots to sinks.

    Args:
        tracker: says what is computed.
        sources: at least one.
        sinks: each gets every snapshot.
        lateness: how far a source may step back in time.
        max_jump: how far it may leap ahead unconfirmed.
        rejects: gets what is set aside. By default a file in `state`.
        state: a folder for checkpoints. The run resumes from the latest.
        checkpoint_every: in seconds of real time, or with a unit.
        archive: a folder into which evicted history is packed.
        keep_late: let late events count from the moment they come, instead of setting them aside.
        rebuild: take `state` to these settings, from its own history.
        forget_after: drop from `state` what starts after this time, and go on.
        alerts: gets those of the tracker's watches: a sink, a file, a `kafka://` topic or a webhook's address.

    >>> import asyncio
    >>> from pathlib import Path
    >>> from timereach.stream import FileSource
    >>> _ = Path("log.txt").write_text("bob eve 2\\nann bob 1\\n")
    >>> pipeline = Pipeline(ReachTracker(directed=True), [FileSource("log.txt")], lateness=5, state="state")
    >>> asyncio.run(pipeline.run())["ann"]
    3
    """

    def __init__(
        self,
        tracker: ReachTracker,
        sources: Sequence[Source],
        sinks: Sequence[Sink] = (),
        *,
        lateness: Any = 0,
        max_jump: Any = "1d",
        rejects: Sink | None = None,
        state: str | os.PathLike[str] | None = None,
        checkpoint_every: Any = 30,
        archive: str | os.PathLike[str] | None = None,
        keep_late: bool = False,
        rebuild: bool = False,
        forget_after: Any = None,
        alerts: Sink | str | os.PathLike[str] | None = None,
    ) -> None:
        terms = Terms(
            lateness, max_jump, rejects, state, checkpoint_every, archive, keep_late, rebuild, forget_after, alerts
        )
        self._run = Run(
            engine_of(tracker, next(filter(None, (link_of(source).stays for source in sources)), None)),
            sources,
            sinks,
            terms,
        )

    async def run(self) -> Reach:
        """Run until all sources end or `stop` is called, and return the result."""
        return Reach(await self._run.to_end())

    def stop(self) -> None:
        """End the run: with a checkpoint if there is a state folder, or else as if the sources had ended here."""
        self._run.stop()
