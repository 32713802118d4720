"""`timereach replay`."""

from __future__ import annotations

import asyncio
from argparse import Namespace
from collections.abc import Iterator

from ...operators._reach import replay
from ...operators._result import Reach
from .._contracts import Sink
from .._sinks import JsonLinesSink
from . import console, settings
from .results import present


def main(options: Namespace) -> None:
    question = settings.question(options)
    settings.check_outputs(options.logs, out=options.out, snapshots=options.snapshots)
    results = replay(settings.load_logs(options.logs, options), question)
    with console.progress("Spreading") as question.workers.on_progress:
        final = _publish(results, JsonLinesSink(options.snapshots)) if options.snapshots else next(results)
    present(final, question, options)


def _publish(results: Iterator[Reach], sink: Sink) -> Reach:
    """Write all snapshots and return the last result. Kernels stay on the main thread, where Ctrl-C reaches them."""
    with asyncio.Runner() as runner:
        try:
            runner.run(sink.open(None))
            snapshots, result = [], next(results)
            for following in results:
                snapshots.append(result.snapshot())
                result = following
                if len(snapshots) == 256:
                    runner.run(sink.write(snapshots))
                    snapshots = []
            runner.run(sink.write([*snapshots, result.snapshot()]))
            runner.run(sink.commit())
            return result
        finally:
            runner.run(sink.close())
