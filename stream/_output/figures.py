"""What all static figures share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...operators._base import UsageError, optional_module
from .._base import replacing

BLUE = "#2563eb"
ORANGE = "#d9650d"
_PLAUSIBLE_EPOCHS = 631_152_000, 4_102_444_800  # 1990 to 2100, as on the dashboard
_LONGEST_LABEL = 24


def check_plot(path: str) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"Cannot tell a picture format from the name {path}. End it in .png, .svg or .pdf.")
    optional_module("matplotlib", "plot")


@contextmanager
def drawing(path: str, width: float, height: float) -> Iterator[Any]:
    """A figure, which is saved on leaving."""
    # An id such as `$x$` is text, and one in a script that the font lacks is no cause for a warning.
    plain = {"text.parse_math": False, "text.usetex": False, "axes.titlelocation": "left"}
    with optional_module("matplotlib", "plot").rc_context(plain), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
        yield figure
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
        with replacing(path) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=140)


def show_dates(axes: Any) -> None:
    dates = optional_module("matplotlib.dates", "plot")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))


def positions(times: list[Any]) -> list[Any]:
    """Dates for ISO 8601 and for plausible epochs in any unit; otherwise numbers."""
    if isinstance(times[0], str):
        return [datetime.fromisoformat(time) for time in times]
    numbers = [float(time) for time in times]
    (earliest, latest) = _PLAUSIBLE_EPOCHS
    for per_second in (1, 1e3, 1e6, 1e9):
        if all(earliest <= number / per_second < latest for number in numbers):
            return [datetime.fromtimestamp(number / per_second, UTC) for number in numbers]
    return numbers


def label_of(node: str) -> str:
    """Short, and without control characters, which SVG cannot hold."""
    text = "".join(letter if letter.isprintable() else "?" for letter in node)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
