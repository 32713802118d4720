"""The `timereach` command."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from ...operators._base import TimereachError, UsageError
from .parser import build_parser

_YOUNG_OBJECTS = 50_000  # before a collection: loading kernels makes many that all live on, and events make none


def import_numba() -> None:
    """Quickly: its objects never need collecting, and it would load YAML for a file that is seldom there."""
    hidden = not os.path.exists(".numba_config.yaml") and sys.modules.setdefault("yaml", None) is None  # type: ignore
    gc.disable()
    try:
        importlib.import_module("numba")
    finally:
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.enable()
        if hidden:
            del sys.modules["yaml"]


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    from .._base import in_flags
    from . import console, written

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that kernels need
    try:
        import_numba()
        with console.attached(), written.announced(options):
            settings = importlib.import_module(".settings", __name__)
            settings.localise_bounds(options)
            settings.fold_nodes(options)
            importlib.import_module(f".{options.command}", __name__).main(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return 141
    except KeyboardInterrupt:
        return 130
    except TimereachError as error:
        console.say(f"timereach: {in_flags(error)}")
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        console.say(f"timereach: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        return 1
    except MemoryError:
        console.say("timereach: The machine ran out of memory. Lower --memory, or use a smaller input.")
        return 1
    except Exception as error:
        if os.environ.get("TIMEREACH_DEBUG"):
            raise
        console.say(f"timereach: Unexpected {error!r}. This is a bug; TIMEREACH_DEBUG=1 shows where.")
        return 1
    return 0
