"""The `timereach` command."""

import importlib
import os
import sys
from collections.abc import Sequence

from ...operators._core.errors import TimereachError, UsageError
from . import console
from .parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that kernels need
    try:
        with console.attached():
            importlib.import_module(f".{options.command}", __name__).main(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return 141
    except KeyboardInterrupt:
        return 130
    except TimereachError as error:
        console.say(f"timereach: {error}")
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
