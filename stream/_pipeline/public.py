"""This module defines `Pipeline`, the public wrapper of a run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from ...operators._analyses import Reach
from ...operators._base import with_options
from ...operators._live import ReachTracker, engine_of
from .._base import Sink, Source, context_of
from .options import RunKeywords, RunOptions
from .runner import Run


@with_options(RunOptions)
class Pipeline:
    """Feeds a tracker from sources, merged by event time, and writes its snapshots to sinks.

    `rejects` and `alerts` also take a `Sink`, and `alerts` takes a list of destinations.

    Args:
        tracker: says what is computed.
        sources: at least one.
        sinks: each gets every snapshot.
        **options: those of a run.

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
        **options: Unpack[RunKeywords],
    ) -> None:
        given: dict[str, Any] = dict(options)
        run_options = RunOptions(**given)
        stays = next(filter(None, (context_of(source).stays for source in sources)), None)
        self._run = Run(engine_of(tracker, stays), sources, sinks, run_options)

    async def run(self) -> Reach:
        """Run until all sources end or `stop` is called, and return the result."""
        return Reach(await self._run.to_end())

    def stop(self) -> None:
        """End the run: with a checkpoint if there is a state folder, or else as if the sources had ended here."""
        self._run.stop()
