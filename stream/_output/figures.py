"""Figures as files."""

from typing import Any

from ...operators._base import optional_module
from ...operators._figures import picture_format
from .._base import replacing


def check_plot(path: str) -> None:
    picture_format(path)
    optional_module("matplotlib", "plot")


def save_figure(figure: Any, path: str) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=picture_format(path))
