"""This module has a matplotlib figure that shows itself in a notebook. Importing it needs the extra `plot`."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.figure

_FILE_DPI = 140
_SCREEN_DPI = 90


@contextmanager
def plain_text() -> Iterator[None]:
    """Draw an id such as `$x$` as plain text, and do not warn of letters that the font lacks."""
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not know of, so that it opens no window and is freed like any other object."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with plain_text():
            super().savefig(fname, **{"dpi": _FILE_DPI, **options})

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()
