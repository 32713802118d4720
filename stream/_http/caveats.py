"""This module finds the caveats of an answer: what the run has left out, and what the request gave in vain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aiohttp import web

from ...operators._time import NEVER
from .._base import in_flags
from .._pipeline import Run
from .openapi import PARAMETERS


def about_run(run: Run, is_windowed: bool) -> list[str]:
    """Return a sentence for each kind of event that came to the run, and that an answer does not count.

    An answer `is_windowed` if the request gave no interval of its own. Any thread may call this.
    """
    question = run.engine.question
    sentences = run.intake.caveats()
    if bounds := [f"{word} {time}" for word, time in (("from", question.start), ("before", question.stop)) if time]:
        sentences.append(f"The run takes only what happens {' and '.join(bounds)}.")
    if is_windowed and _has_events_before_window(run):
        sentences.append(f"Only the run's window of {question.window} counts, and there were events before it.")
    return sentences


def with_caveats(answer: dict[str, Any], request: web.Request, caveats: Sequence[str]) -> dict[str, Any]:
    """Return an answer with these caveats and the request's own added to any that it has. None adds no field."""
    sentences = [*caveats, *answer.get("caveats", ()), *_about_repeats(request)]
    return answer | {"caveats": list(map(in_flags, sentences))} if sentences else answer


def _has_events_before_window(run: Run) -> bool:
    window = run.engine.question.window
    orderer = run.orderer
    if window is None or orderer.clock is None or orderer.highest == -NEVER:
        return False
    has_earlier_process = run.intake.restored.received > 0  # the start of its first event is not kept
    return has_earlier_process or orderer.highest - orderer.lowest >= orderer.clock.length(window)


def _about_repeats(request: web.Request) -> list[str]:
    return [
        f"{name} is given more than once, and takes one value. Only the first, {request.query[name]!r}, counts."
        for name in dict.fromkeys(request.query)
        if PARAMETERS[name][0].get("type") != "array" and len(set(request.query.getall(name))) > 1
    ]
