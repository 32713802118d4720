"""This module declares the options of a run. It imports no kernel, so that help is quick."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypedDict

from ...operators._base import Length, Time, UsageError, option, setting, validate_options
from ...operators._time import Duration
from .._base import Sink


class RunKeywords(TypedDict, total=False):
    """The fields of `RunOptions`, as a type checker sees them."""

    lateness: Length
    max_jump: Length
    rejects: Sink | str | os.PathLike[str] | None
    state: str | os.PathLike[str] | None
    checkpoint_every: Length
    archive: str | os.PathLike[str] | None
    keep_late: bool
    rebuild: bool
    forget_after: Time | None
    alerts: Sink | str | os.PathLike[str] | Sequence[Sink | str | os.PathLike[str]] | None


@dataclass(frozen=True)
class RunOptions:
    """Each field is a flag of `timereach run`, and a keyword of `Pipeline`."""

    lateness: Duration = option(
        0,
        "how far a source may step back in time (default: 0)",
        key="lateness",
        metavar="D",
        parse=partial(Duration.parse, zero=True),
    )
    max_jump: Duration = option(
        "1d",
        "set aside a lone event this far ahead of the rest (default: 1d)",
        key=None,
        metavar="D",
        parse=Duration.parse,
    )
    rejects: Any = option(
        None, "write what is set aside to this file or topic (default: in the state folder)", key=None, metavar="PATH"
    )
    state: Any = option(None, "keep checkpoints in this folder, and resume from them", key=None, metavar="DIR")
    checkpoint_every: Duration = option(
        30, "the real time between two checkpoints (default: 30s)", key=None, metavar="D", parse=Duration.parse
    )
    archive: Any = option(None, "pack evicted history into this folder instead of dropping it", key=None, metavar="DIR")
    keep_late: bool = option(False, "let late events count too, from the moment they come", key=None)
    rebuild: bool = option(False, "take the state folder to these settings, from its own history", key=None)
    forget_after: Any = option(
        None, "drop from the state folder what starts after this time, and go on", key=None, metavar="T"
    )
    alerts: Any = option(
        None,
        "send the watches' alerts to a file, a kafka:// topic or a webhook's URL",
        key=None,
        metavar="WHERE",
        repeatable=True,
    )

    def __post_init__(self) -> None:
        if self.state is None and (self.rebuild or self.forget_after is not None):
            flag = setting("rebuild" if self.rebuild else "forget_after")
            raise UsageError(flag + " works on a state folder. Name one with " + setting("state") + ".")
        validate_options(self)
