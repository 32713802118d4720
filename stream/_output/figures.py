"""This module saves matplotlib figures as picture files."""

from typing import Any

from ...operators._base import optional_module
from ...operators._figures import picture_format
from .._base import atomic_write


def check_plot(path: str) -> None:
    """Raise if the path names no picture format, or matplotlib is missing. Call this before any long work."""
    picture_format(path)
    optional_module("matplotlib", "plot")


def save_figure(figure: Any, path: str) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=picture_format(path))
