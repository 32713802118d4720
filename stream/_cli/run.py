"""This module is `timereach run`, which computes reach live, from streams."""

from __future__ import annotations

import asyncio
import signal
import sys
from argparse import Namespace
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from functools import partial
from pathlib import Path

from ...operators._analyses import Answer, Question
from ...operators._base import UsageError
from ...operators._live import Engine
from ...operators._time import NEVER, Clock, Duration
from .._base import Sink, Source, is_topic
from .._http import Timeline
from .._pipeline import Run, RunOptions
from .._reading import ReadOptions
from .._sinks import sink_for
from .._sources import FileSource, PostSource
from .._storage import journal_files
from . import cautions, console, settings
from .extent import LogExtent
from .preparing import compile_in_workers, kernels_of_service
from .results import show_result

Serve = Callable[[Run], AbstractAsyncContextManager[object]]  # serves a run over HTTP during a block, or does nothing


def main(options: Namespace) -> None:
    if not options.sources and not options.http and sys.stdin.isatty():
        raise UsageError("There is no source. Name a file, a kafka:// address or - for standard input; or give --http.")
    names = options.sources or ["-"] * (not options.http)
    outputs = {name: getattr(options, name) for name in ("out", "snapshots", "rejects", "event_sizes")}
    alert_files: list[str] = [place for place in dict.fromkeys(options.alerts or []) if "://" not in place]
    settings.check_outputs(names, **outputs, alerts=alert_files)
    if options.alerts and not (options.http or options.state):
        raise UsageError("Alerts come from watches, which are put over HTTP. Add --http.")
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
    """Build a run on the sources `names`, take it to its end, and show its result."""
    cautions.warn_of_unused_duration(question.rule, ReadOptions(**settings.reading(options)))
    sources = [_source(name, options) for name in names]
    sinks = [sink_for(options.snapshots)] if options.snapshots else []
    engine = Engine(question, Duration.optional(options.retain, "retain", zero=True))
    serve = _add_service(options, engine, sources, sinks)
    run = Run(engine, sources, sinks, RunOptions(**settings.given_options(RunOptions, options)))
    ties = cautions.StreamTiesCheck(options, question.rule)
    run.listeners.on_release = ties.add
    answer = asyncio.run(_run(run, serve, stoppable=run.status.endless or bool(options.state)))
    ties.conclude()
    if (
        run.orderer.clock
        and run.orderer.lowest <= run.orderer.highest
        and not (run.status.endless or run.intake.restored.received)
    ):
        cautions.warn_of_bounds(options, run.orderer.clock, run.orderer.lowest, run.orderer.highest)
    if not answer.final:
        console.say(f"Stopped. The state is saved in {options.state}; the same command goes on from there.")
    if answer.final or run.status.endless:
        show_result(answer, engine.history.store, _extent(run), question, options)


def _extent(run: Run) -> LogExtent | None:
    orderer = run.orderer
    if orderer.clock is None or orderer.highest == -NEVER:
        return None
    return LogExtent(orderer.clock, None if run.intake.restored.received else orderer.lowest, orderer.highest)


def _source(name: str, options: Namespace) -> Source:
    idle = float(Clock().length(Duration.parse(options.idle, "idle", zero=True)))
    if is_topic(name):
        from .._sources import KafkaSource

        return KafkaSource(name, idle=idle, group=options.group, **settings.kafka(options), **settings.reading(options))
    source = FileSource(name, follow=options.follow, speed=options.speed, idle=idle, **settings.reading(options))
    source.note = partial(settings.note, options)
    return source


def _add_service(options: Namespace, engine: Engine, sources: list[Source], sinks: list[Sink]) -> Serve:
    """Add what HTTP needs to `sources` and `sinks`, and return the function that serves the run."""
    folder = Path(options.state) if options.state else None
    reading = ReadOptions(**settings.reading(options))
    if not options.http:
        if options.token_file or options.no_auth:
            raise UsageError("--token-file and --no-auth belong to --http. Add that, or drop them.")
        if folder and journal_files(folder):  # posts that an earlier run acknowledged still count
            sources.append(PostSource(folder, reading, engine.keeper, endless=False))
        return nullcontext
    from .._http import Guard, serving

    guard = Guard.of(options.http, options.token_file, options.no_auth)
    posts = PostSource(folder, reading, engine.keeper)
    timeline = Timeline()
    sources.append(posts)
    sinks.append(timeline)

    @asynccontextmanager
    async def serve(run: Run) -> AsyncIterator[None]:
        async with serving(run, posts, timeline, guard):
            await asyncio.to_thread(_compile_for_service, run)
            yield

    return serve


def _compile_for_service(run: Run) -> None:
    """Compile the missing kernels before the service is ready, so that no post or query waits for the compiler."""
    kernels = kernels_of_service(run.engine.question, is_archived=run.persistence.archiver is not None)
    if missing := [kernel for kernel in kernels if not kernel.is_cached()]:
        count = f"{len(missing)} kernel{'s' * (len(missing) > 1)}"
        console.say(f"Compiling {count} for this machine, once. The service is ready after that.")
        with console.logged_progress("Compiling") as progress:
            compile_in_workers(missing, progress, lambda: not run.status.stopping)
    for kernel in missing:
        if not (run.status.stopping or kernel.is_cached()):
            kernel.compile()


async def _run(run: Run, serve: Serve, stoppable: bool) -> Answer:
    """Run to the end, and show progress. If the run is `stoppable`, SIGINT and SIGTERM stop it in good order."""
    loop = asyncio.get_running_loop()

    def stop() -> None:
        """Stop the run. A second signal interrupts it, without waiting for a lost broker or a checkpoint."""
        if run.status.stopping:
            raise KeyboardInterrupt
        run.stop()

    for number in (signal.SIGINT, signal.SIGTERM) if stoppable else ():
        loop.add_signal_handler(number, stop)
    async with serve(run):
        running = asyncio.create_task(run.to_end())
        with console.progress("Events:") as progress:
            while not (await asyncio.wait([running], timeout=0.25))[0]:
                progress(run.engine.events, 0)
    return running.result()
