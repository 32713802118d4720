"""What a run must agree with to go on from a checkpoint."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from ...operators._base import UsageError, saved_options
from ...operators._live import Engine
from ...operators._model import Rule
from .._base import POSTS, Source, source_key
from .options import RunOptions


class Change(NamedTuple):
    key: str  # as in a checkpoint
    old: Any
    new: Any

    def __str__(self) -> str:
        if self.key == "stays":
            return "--place, --linger or --moves differ"
        if not self.is_of_source:
            return f"--{self.key} was {self.old} and is {self.new}"
        old, new = ("absent" if value is None else f"read with {value or 'no options'}" for value in self[1:])
        return f"{self.key} was {old} and is {new}"

    @property
    def is_of_source(self) -> bool:
        return self.key.startswith(source_key(""))

    @property
    def can_be_rebuilt(self) -> bool:
        """The history holds events as they were read, and not what they were read from."""
        return None in (self.old, self.new) if self.is_of_source else self.key not in ("archive", "stays")

    @property
    def alters_spreading(self) -> bool:
        """Whether other paths count now, so that the watches must begin anew."""
        return self.key in (*saved_options(Rule()), "from", "to")

    @property
    def needs_history(self) -> bool:
        return not self.is_of_source and self.key not in ("every", "lateness")


def run_settings(engine: Engine, options: RunOptions, sources: dict[str, Source]) -> dict[str, Any]:
    """Return all settings that a restart must repeat, under a checkpoint's keys."""
    return {
        **engine.question.saved_settings(),
        **saved_options(options),
        **({} if options.archive is None else {"archive": "given"}),
        **{source_key(name): source.settings() for name, source in sources.items()},
    }


def changed_settings(saved: dict[str, Any], now: dict[str, Any]) -> list[Change]:
    """An option that is newer than the checkpoint had its default."""
    saved = saved_options(Rule()) | saved
    now = json.loads(json.dumps(now))
    # A run may begin or cease to take posts.
    keys = [key for key in now | saved if key != source_key(POSTS) or (key in now and key in saved)]
    return [Change(key, saved.get(key), now.get(key)) for key in keys if saved.get(key) != now.get(key)]


def refusal_of(changes: list[Change], folder: Path) -> UsageError:
    way_out = (
        "Use the same ones; or add --rebuild, which takes the state to the new ones from its history."
        if all(change.can_be_rebuilt for change in changes)
        else "Use the same ones, or a new --state folder: --rebuild cannot read a source anew, nor change --archive."
    )
    return UsageError(f"The state in {folder} was made with other settings: {'; '.join(map(str, changes))}. {way_out}")
