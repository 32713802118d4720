"""What a run must agree with to go on from a checkpoint, and its going on."""

from __future__ import annotations

import json
from typing import Any

from ...operators._base import saved_options
from ...operators._live import Engine
from ...operators._model import Rule, clock_from
from .._base import POSTS, Source, source_key
from .._storage import Archiver, Saved
from .intake import Intake
from .ordering import Orderer


def run_settings(engine: Engine, orderer: Orderer, sources: dict[str, Source], archived: bool) -> dict[str, Any]:
    """Under a checkpoint's keys."""
    return {
        **engine.question.saved_settings(),
        "lateness": orderer.lateness.canonical(),
        **({"archive": "given"} if archived else {}),
        **{source_key(name): source.settings() for name, source in sources.items()},
    }


def changed_settings(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Each difference in words. An option that is newer than the checkpoint had its default."""
    saved = saved_options(Rule()) | saved
    now = json.loads(json.dumps(now))
    keys = [key for key in now | saved if key != source_key(POSTS)]  # a run may begin or cease to take posts
    return [_change(key, saved.get(key), now.get(key)) for key in keys if saved.get(key) != now.get(key)]


def _change(key: str, old: Any, new: Any) -> str:
    if not key.startswith(source_key("")):
        return f"--{key} was {old} and is {new}"
    old, new = ("absent" if value is None else f"read with {value or 'no options'}" for value in (old, new))
    return f"{key} was {old} and is {new}"


def resume(saved: Saved, engine: Engine, intake: Intake, archiver: Archiver | None) -> None:
    checkpoint = saved.checkpoint
    orderer = checkpoint["intake"]["orderer"]
    clock = orderer["clock"] or checkpoint["engine"]["clock"]  # the engine's is never the finer one
    engine.keeper.restore(clock and clock_from(clock), orderer["largest"])
    engine.restore(checkpoint["engine"], saved.history)
    intake.restore(checkpoint["intake"])
    if archiver and checkpoint["archive"]:
        archiver.restore(checkpoint["archive"])
