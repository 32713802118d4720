"""This module prints notes, warnings and progress, all on standard error."""

from __future__ import annotations

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._base import in_flags

_PATIENCE_SECONDS = 0.7  # work that ends sooner gets no progress bar
_bars: list[Any] = []  # the progress bars on the screen, which are cleared before a line is printed


def say(text: str) -> None:
    """Print a line, with its settings as flags. Control characters are escaped, so data cannot drive the terminal."""
    text = in_flags(text)
    for bar in _bars:
        bar.clear()
    print("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text), file=sys.stderr, flush=True)


def warn(text: object) -> None:
    say(f"warning: {in_flags(text)}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar on a terminal, once the work proves long.

    A total of 0 means that it is unknown, and only the count is shown.
    """
    began = time.monotonic()
    bar = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            if not sys.stderr.isatty() or time.monotonic() < began + _PATIENCE_SECONDS:
                return
            from tqdm import tqdm

            shape = "{desc} {percentage:3.0f}% |{bar}| {remaining} left" if total else "{desc} {n:,}"
            bar = tqdm(desc=label, total=total or None, initial=done, leave=False, bar_format=shape)
            _bars.append(bar)
        bar.total = total or None
        bar.update(done - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            _bars.remove(bar)
            bar.close()


@contextmanager
def logged_progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Work like `progress`, but print a line for each quarter where there is no terminal, as in a build."""
    quarters = 0
    with progress(label) as bar:

        def show(done: int, total: int) -> None:
            nonlocal quarters
            bar(done, total)
            if not sys.stderr.isatty() and quarters < 4 * done // total < 4:
                quarters = 4 * done // total
                say(f"{label}: {done} of {total}")

        yield show


class _ConsoleLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        """Show a record, with the settings that its text or its arguments name as flags."""
        text = in_flags(record.msg)
        if record.args:
            text %= tuple(in_flags(value) if isinstance(value, str | Exception) else value for value in record.args)
        (warn if record.levelno >= logging.WARNING else say)(text)


@contextmanager
def showing_messages() -> Iterator[None]:
    """Show the library's log and warnings during the block, and say once if kernels have to be compiled."""
    from numba.core import event

    class CompileNotice(event.Listener):
        said = False

        def on_start(self, event: Any) -> None:
            if not self.said:
                self.said = True
                say("Compiling kernels for this machine. Each is compiled once; `timereach prepare` does all now.")

        def on_end(self, event: Any) -> None:
            pass

    log = logging.getLogger("timereach")
    handler = _ConsoleLogHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings(), event.install_listener("numba:compile", CompileNotice()):
            warnings.showwarning = lambda message, *_: warn(message)
            yield
    finally:
        log.removeHandler(handler)
