"""`timereach run`."""

from __future__ import annotations

import asyncio
import signal
import sys
from argparse import Namespace

from ...operators._core.durations import Duration
from ...operators._core.errors import UsageError
from ...operators._result import Reach
from ...operators._tracker import tracker_for
from .._contracts import Source
from .._files import FileSource
from .._pipeline import Pipeline
from .._sinks import JsonLinesSink
from . import console, settings
from .results import present


def main(options: Namespace) -> None:
    if not options.sources and sys.stdin.isatty():
        raise UsageError("There is no source. Name a file, or - for standard input.")
    question = settings.question(options)
    settings.check_outputs(
        options.sources,
        out=options.out,
        snapshots=options.snapshots,
        rejects=options.rejects,
        event_sizes=options.event_sizes,
    )
    sources = [_source(name, options) for name in options.sources or ["-"]]
    tracker = tracker_for(question, Duration.optional(options.retain, "--retain", zero=True))
    pipeline = Pipeline(
        tracker,
        sources,
        [JsonLinesSink(options.snapshots)] if options.snapshots else [],
        lateness=options.lateness,
        rejects=JsonLinesSink(options.rejects) if options.rejects else None,
    )
    present(asyncio.run(_run(pipeline, any(source.endless for source in sources))), tracker.history, question, options)


def _source(name: str, options: Namespace) -> Source:
    source = FileSource(name, follow=options.follow, speed=options.speed, **settings.reading(options))
    source.note = console.say
    return source


async def _run(pipeline: Pipeline, endless: bool) -> Reach:
    loop = asyncio.get_running_loop()
    if endless:  # a signal is how such input ends
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, pipeline.stop)
    with console.progress("Events:") as progress:
        running = asyncio.create_task(pipeline.run())
        while not (await asyncio.wait([running], timeout=0.25))[0]:
            progress(pipeline._engine.events, 0)
        return running.result()
