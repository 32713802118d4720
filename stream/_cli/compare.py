"""This module is `timereach compare`, which measures each method's time, memory and error on a log."""

from __future__ import annotations

import time
import tracemalloc
from argparse import Namespace

import numpy as np

from ...operators._analyses import Answer, Question, draw_distributions, mean_of, replay
from ...operators._base import MemoryLimitError, UsageError
from ...operators._matrix import Workers
from ...operators._methods import METHODS, choose_method
from ...operators._model import Events, Table, compacted, in_time_order
from ...operators._runtime import Texts, format_size
from .._base import in_flags
from .._output import save_figure
from . import console, settings
from .results import show_table


def main(options: Namespace) -> None:
    settings.rule(options)  # so that a wrong flag is refused before the log is read
    workers = Workers(options.memory)
    methods = {name: kind(**settings.method_settings(name, options)) for name, kind in METHODS.items()}
    settings.check_outputs([options.log], out=options.out, plot=options.plot)
    events = compacted(in_time_order(settings.load_logs([options.log], options)))
    rule = settings.rule(options, events)
    measured = {}
    with console.progress("Comparing") as progress:
        for done, (name, method) in enumerate(methods.items(), 1):
            try:
                measured[name] = _measure(events, Question(rule, workers, choose_method(method)))
            except (UsageError, MemoryLimitError) as error:
                if name == "exact":
                    raise
                console.warn(f"{name} is left out. {in_flags(error)}")
            progress(done, len(methods))
    results, seconds, peaks = zip(*measured.values(), strict=True)
    sizes = [result.sizes.reach for result in results]
    means = np.array([mean_of(result.sizes) for result in results])
    nodes = results[0].sizes.nodes
    columns = {
        "seconds": np.round(seconds, 4),
        "peak_mb": np.round(np.array(peaks) / 1e6, 1),
        "mean": np.round(means, 1),
        "mean_error_percent": np.round(100 * (means / means[0] - 1), 2),
        "emd_over_n": np.round([earth_movers_distance(reach, sizes[0]) / nodes for reach in sizes], 4),
    }
    console.say(
        f"These are replays of n = {nodes:,} nodes. Live, exact reach would take at most {format_size(nodes**2 / 8)}."
    )
    if options.plot:
        save_figure(draw_distributions(dict(zip(measured, sizes, strict=True))), options.plot)
    show_table(Table({"method": Texts.of(measured), **columns}), options)


def _measure(events: Events, question: Question) -> tuple[Answer, float, int]:
    """Return a replay's answer, its seconds, and its peak of allocated bytes.

    It runs three times: once to load the kernels, once timed, and once with its allocations traced, which slows it.
    """
    next(replay(events, question))
    began = time.perf_counter()
    result = next(replay(events, question))
    seconds = time.perf_counter() - began
    tracemalloc.start()
    try:
        next(replay(events, question))
        return result, seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def earth_movers_distance(a: np.ndarray, b: np.ndarray) -> float:
    """Return the area between the distribution functions of two samples of whole numbers."""
    size = int(max(a.max(), b.max())) + 1
    return float(
        np.abs(np.cumsum(np.bincount(a, minlength=size) / len(a) - np.bincount(b, minlength=size) / len(b))).sum()
    )
