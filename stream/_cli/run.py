"""`timereach run`."""

from __future__ import annotations

import asyncio
import signal
import sys
from argparse import Namespace

from ...operators._core.clock import Clock
from ...operators._core.durations import Duration
from ...operators._core.errors import UsageError
from ...operators._result import Reach
from ...operators._tracker import tracker_for
from .._contracts import Source
from .._files import FileSource
from .._logs import is_topic
from .._pipeline import Pipeline
from . import console, settings
from .results import present


def main(options: Namespace) -> None:
    if not options.sources and sys.stdin.isatty():
        raise UsageError("There is no source. Name a file, a kafka:// address, or - for standard input.")
    names, question = options.sources or ["-"], settings.question(options)
    outputs = {name: getattr(options, name) for name in ("out", "snapshots", "rejects", "event_sizes")}
    settings.check_outputs(names, **outputs)
    if options.state and "-" in names:
        console.warn("Standard input has no position to resume from: after a restart, send only new events.")
    sources = [_source(name, options) for name in names]
    tracker = tracker_for(question, Duration.optional(options.retain, "--retain", zero=True))
    pipeline = Pipeline(
        tracker,
        sources,
        [settings.sink(options.snapshots)] if options.snapshots else [],
        lateness=Duration.parse(options.lateness, "--lateness", zero=True),
        max_jump=Duration.parse(options.max_jump, "--max-jump"),
        rejects=settings.sink(options.rejects) if options.rejects else None,
        state=options.state,
        checkpoint_every=Duration.parse(options.checkpoint_every, "--checkpoint-every"),
    )
    endless = any(source.endless for source in sources)
    result = asyncio.run(_run(pipeline, stoppable=endless or bool(options.state)))
    if not result._header["final"]:
        console.say(f"Stopped. The state is saved in {options.state}; the same command goes on from there.")
    if result._header["final"] or endless:
        present(result, tracker.history, question, options)


def _source(name: str, options: Namespace) -> Source:
    idle = float(Clock().length(Duration.parse(options.idle, "--idle", zero=True)))
    if is_topic(name):
        from .._kafka.source import KafkaSource

        return KafkaSource(name, idle=idle, group=options.group, **settings.kafka(options), **settings.reading(options))
    source = FileSource(name, follow=options.follow, speed=options.speed, idle=idle, **settings.reading(options))
    source.note = console.say
    return source


async def _run(pipeline: Pipeline, stoppable: bool) -> Reach:
    loop, running = asyncio.get_running_loop(), asyncio.create_task(pipeline.run())

    def stop() -> None:
        """A second signal does not wait for a lost broker or a checkpoint."""
        if pipeline._stopping:
            raise KeyboardInterrupt
        pipeline.stop()

    for number in (signal.SIGINT, signal.SIGTERM) if stoppable else ():
        loop.add_signal_handler(number, stop)
    with console.progress("Events:") as progress:
        while not (await asyncio.wait([running], timeout=0.25))[0]:
            progress(pipeline._engine.events, 0)
    return running.result()
