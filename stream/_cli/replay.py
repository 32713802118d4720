"""`timereach replay`."""

from __future__ import annotations

import asyncio
from argparse import Namespace
from collections.abc import Iterator

from ...operators._core.errors import UsageError
from ...operators._reach import replay
from ...operators._result import Reach
from .._contracts import Sink
from . import console, settings
from .results import present


def main(options: Namespace) -> None:
    question = settings.question(options)
    settings.check_outputs(
        options.logs,
        out=options.out,
        snapshots=options.snapshots,
        event_sizes=options.event_sizes,
        components=options.components,
    )
    if options.components and (options.window or options.max_wait or options.start or options.stop):
        raise UsageError("--components covers a whole log. Leave out --window, --max-wait, --from and --to.")
    events = settings.load_logs(options.logs, options)
    if options.components:
        from .._pseudonyms import save_components

        save_components(events, question.rule, question.workers, options.components)
    results = replay(events, question)
    with console.progress("Spreading") as question.workers.on_progress:
        final = _publish(results, settings.sink(options.snapshots)) if options.snapshots else next(results)
    present(final, events, question, options)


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
