"""This module is `timereach prepare`, which compiles every kernel that is not in the cache."""

import time
from argparse import Namespace

from ...operators._base import TimereachError
from ...operators._runtime import ABOUT_UNTESTED, IS_NUMBA_TESTED
from . import console
from .preparing import compile_in_workers, every_kernel


def main(options: Namespace) -> None:
    if not IS_NUMBA_TESTED:
        raise TimereachError(ABOUT_UNTESTED)
    began = time.monotonic()
    kernels = every_kernel()
    if not (missing := [kernel for kernel in kernels if not kernel.is_cached()]):
        print(f"All {len(kernels)} kernels are compiled already.")
        return
    console.say(f"Compiling {len(missing)} of {len(kernels)} kernels for this machine.")
    with console.logged_progress("Compiling") as progress:
        compile_in_workers(missing, progress, lambda: True)
    for kernel in missing:
        if not kernel.is_cached():
            kernel.compile()  # in this process, so that a failure shows its cause
        if not kernel.is_cached():
            raise TimereachError(
                "The kernels cannot be saved: no cache folder can be written, or its disk is full. "
                "Set NUMBA_CACHE_DIR to a folder that can be."
            )
    print(f"All {len(kernels)} kernels are compiled, in {time.monotonic() - began:.0f} s.")
