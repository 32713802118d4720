"""`timereach run`."""

from __future__ import annotations

import asyncio
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from pathlib import Path

from ...operators._analyses import Question, Reach
from ...operators._base import UsageError
from ...operators._live import tracker_for
from ...operators._time import Clock, Duration
from .._base import Sink, Source, is_topic
from .._http import Timeline
from .._pipeline import Pipeline
from .._reading import ReadOptions
from .._sources import FileSource, Posts
from .._storage import journal_files
from . import console, settings
from .results import present

Serve = Callable[[Pipeline], AbstractAsyncContextManager[object]]


def main(options: Namespace) -> None:
    if not options.sources and not options.http and sys.stdin.isatty():
        raise UsageError("There is no source. Name a file, a kafka:// address or - for standard input; or give --http.")
    names = options.sources or ["-"] * (not options.http)
    outputs = {name: getattr(options, name) for name in ("out", "snapshots", "rejects", "event_sizes")}
    settings.check_outputs(names, **outputs)
    for folder in filter(None, (options.state, options.archive)):
        if Path(folder).is_file():
            raise UsageError(f"{folder} is a file, and --state and --archive take a folder. Name one.")
    if options.archive and not (options.retain or options.window):
        console.warn("History is archived only when --memory is short. Give --retain D to archive what is older.")
    if options.state and "-" in names:
        console.warn("Standard input has no position to resume from: after a restart, send only new events.")
    with settings.question(options, shown=bool(options.http)) as question:
        _run_question(question, names, options)


def _run_question(question: Question, names: list[str], options: Namespace) -> None:
    sources = [_source(name, options) for name in names]
    sinks = [settings.sink(options.snapshots)] if options.snapshots else []
    serve = _service(options, sources, sinks)
    tracker = tracker_for(question, Duration.optional(options.retain, "--retain", zero=True))
    pipeline = Pipeline(
        tracker,
        sources,
        sinks,
        lateness=Duration.parse(options.lateness, "--lateness", zero=True),
        max_jump=Duration.parse(options.max_jump, "--max-jump"),
        rejects=settings.sink(options.rejects) if options.rejects else None,
        state=options.state,
        archive=options.archive,
        checkpoint_every=Duration.parse(options.checkpoint_every, "--checkpoint-every"),
    )
    endless = any(source.endless for source in sources)
    result = asyncio.run(_run(pipeline, serve, stoppable=endless or bool(options.state)))
    if not result._header["final"]:
        console.say(f"Stopped. The state is saved in {options.state}; the same command goes on from there.")
    if result._header["final"] or endless:
        present(result, tracker.history, question, options)


def _source(name: str, options: Namespace) -> Source:
    idle = float(Clock().length(Duration.parse(options.idle, "--idle", zero=True)))
    if is_topic(name):
        from .._sources import KafkaSource

        return KafkaSource(name, idle=idle, group=options.group, **settings.kafka(options), **settings.reading(options))
    source = FileSource(name, follow=options.follow, speed=options.speed, idle=idle, **settings.reading(options))
    source.note = partial(settings.note, options)
    return source


def _service(options: Namespace, sources: list[Source], sinks: list[Sink]) -> Serve:
    """Add what HTTP needs to the sources and sinks."""
    folder, reading = Path(options.state) if options.state else None, ReadOptions(**settings.reading(options))
    if not options.http:
        if options.token_file or options.no_auth:
            raise UsageError("--token-file and --no-auth belong to --http. Add that, or drop them.")
        if folder and journal_files(folder):  # posts that an earlier run acknowledged still count
            sources.append(Posts(folder, reading, endless=False))
        return nullcontext
    from .._http import Guard, serving

    guard, posts, timeline = (
        Guard.of(options.http, options.token_file, options.no_auth),
        Posts(folder, reading),
        Timeline(),
    )
    sources.append(posts)
    sinks.append(timeline)
    return lambda pipeline: serving(pipeline, posts, timeline, guard)


async def _run(pipeline: Pipeline, serve: Serve, stoppable: bool) -> Reach:
    loop = asyncio.get_running_loop()

    def stop() -> None:
        """A second signal does not wait for a lost broker or a checkpoint."""
        if pipeline._stopping:
            raise KeyboardInterrupt
        pipeline.stop()

    for number in (signal.SIGINT, signal.SIGTERM) if stoppable else ():
        loop.add_signal_handler(number, stop)
    async with serve(pipeline):
        running = asyncio.create_task(pipeline.run())
        with console.progress("Events:") as progress:
            while not (await asyncio.wait([running], timeout=0.25))[0]:
                progress(pipeline._engine.events, 0)
    return running.result()
