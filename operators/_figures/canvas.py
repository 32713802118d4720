"""This module makes and saves figures in the shared style, and prepares times and ids for their axes."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from .._base import UsageError, optional_module

BLUE = "#2563eb"
ORANGE = "#d9650d"
_PLAUSIBLE_EPOCHS = 631_152_000, 4_102_444_800  # the Unix times of 1990 and 2100, as on the dashboard
_LONGEST_LABEL = 24
_CAPTION_LETTERS = 14  # that fit in an inch


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return `png`, `svg` or `pdf` from a path's suffix, or raise `UsageError`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise UsageError(f"Cannot tell a picture format from the name {path}. End it in .png, .svg or .pdf.")
    return suffix[1:]


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Any]:
    """Yield a new figure of this size in inches. The shared style applies within the `with` block."""
    matplotlib = optional_module("matplotlib", "plot")
    from .figure import Figure, plain_text

    style = {"axes.titlelocation": "left", "axes.spines.top": False, "axes.spines.right": False}
    with plain_text(), matplotlib.rc_context(style):
        yield Figure((width, height), layout="constrained")


def save_if_asked(figure: Any, path: str | os.PathLike[str] | None) -> Any:
    """Save the figure if there is a path, and return it."""
    if path is not None:
        figure.savefig(path, format=picture_format(path))
    return figure


def add_caption(figure: Any, lines: Sequence[str]) -> None:
    """Write lines in small letters below a figure, such as the interval that it covers."""
    if lines:
        width = int(_CAPTION_LETTERS * figure.get_figwidth())
        figure.supxlabel("\n".join(textwrap.fill(line, width) for line in lines), fontsize=9, color="#5d6779")


def show_dates(axes: Any, zone: tzinfo = UTC) -> None:
    """Mark the x axis with concise dates in a time zone, and add the zone's name to its label."""
    dates = optional_module("matplotlib.dates", "plot")
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    axes.set_xlabel(f"{axes.get_xlabel()} ({zone})")


def positions(times: list[Any]) -> list[Any]:
    """Return times as values for an axis: dates for ISO 8601 and for plausible epochs in any unit, or else numbers."""
    if isinstance(times[0], str):
        return [datetime.fromisoformat(time) for time in times]
    numbers = [float(time) for time in times]
    (earliest, latest) = _PLAUSIBLE_EPOCHS
    for per_second in (1, 1e3, 1e6, 1e9):
        if all(earliest <= number / per_second < latest for number in numbers):
            return [datetime.fromtimestamp(number / per_second, UTC) for number in numbers]
    return numbers


def label_of(node: str) -> str:
    """Return a node's id as a label: short, and without control characters, which SVG cannot hold."""
    text = "".join(letter if letter.isprintable() else "?" for letter in node)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
