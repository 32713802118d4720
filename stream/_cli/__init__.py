"""This folder is the `timereach` command. Arguments come in; results, messages and an exit status go out.

Start with `main` below. It parses the arguments, and calls `main(options)` in the module that is named after the
command, such as `replay.py` or `run.py`. Results go to standard output, and all else to standard error. The commands
share these modules:

- `parser.py` lists the commands, `arguments.py` declares their flags, and `usage.py` shapes help and usage errors.
- `settings.py` turns flags into the library's objects, checks the outputs, and opens the logs.
- `console.py` prints notes, warnings and progress, with the library's settings written as flags.
- `cautions.py` warns of flags that do not suit the log.
- `results.py` prints summaries and tables, and `extent.py` their lines about time.
- `simulation.py` holds what `outbreak` and `protect` share.
- `written.py` names the files that a command wrote.
- `preparing.py` compiles the kernels that `kernels.txt` lists.

Everywhere here, `options` is the namespace of parsed arguments. Many imports are inside functions, so that help and
small commands start quickly.
"""

import gc
import importlib
import os
import sys
from collections.abc import Sequence

from ...operators._base import TimereachError, UsageError
from .parser import build_parser

# Garbage is collected only after so many new objects. Loading kernels makes many that all live on; events make none.
_YOUNG_OBJECTS = 50_000


def import_numba() -> None:
    """Import numba quickly.

    Its objects never need collecting, so the garbage collector skips them. YAML is hidden from it, as it would load
    that for a configuration file that is seldom there.
    """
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
    """Run a command, and return its exit status: 0 for success, 2 for wrong usage, and 1 for any other failure.

    Ctrl-C gives 130 and a closed pipe 141, as a shell would report those signals.
    """
    options = build_parser().parse_args(arguments)
    from .._base import in_flags
    from . import console, written

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # BLAS's idle threads would spin on the cores that kernels need
    try:
        import_numba()
        with console.showing_messages(), written.announcing_files(options):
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
