"""These decorators compile kernels, which are serial, release the GIL, and are cached on disk."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numba

from .._base import TimereachWarning
from .cache import has_writable_folder
from .versions import ABOUT_UNTESTED, IS_NUMBA_TESTED

Int = Any  # within a kernel, any machine integer

ALLOWANCE = 1.0  # the shares of work that one process may give to one kernel's fallback add up to at most this
_LEAST_SHARE = 0.002  # what even the smallest call counts as, so that many small calls lead to compiling too

if TYPE_CHECKING or IS_NUMBA_TESTED:
    from .numba_internals import CachedKernel, compiled_step, files_of
else:
    warnings.warn(ABOUT_UNTESTED, TimereachWarning, stacklevel=1)


class Fallback:
    """The test of when plain Python or numpy does a kernel's work, so that a small log never waits for compiling."""

    def __init__(self, is_ready: Callable[[], bool]) -> None:
        """`is_ready` tells whether the kernel can run without being compiled."""
        self._is_ready = is_ready
        self._allowance = ALLOWANCE

    def __call__(self, share: float) -> bool:
        """Tell whether to fall back for a piece of work, and if so, count it against the allowance.

        `share` is the size of this piece, as a fraction of all the work that the fallback may do in one process.
        """
        if self._is_ready():
            return False
        share = max(share, _LEAST_SHARE)
        if share > self._allowance:
            return False
        self._allowance -= share
        return True


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. The result has a `should_fall_back`, which is a `Fallback`."""
    compiled: Any = CachedKernel(function) if IS_NUMBA_TESTED else numba.njit(nogil=True, error_model="numpy")(function)
    compiled.should_fall_back = Fallback(
        lambda: bool(compiled.overloads) or (IS_NUMBA_TESTED and compiled.files.has_any())
    )
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step that is copied into its kernels. It may not allocate, so its arrays need no reference counts."""
    return _step(function, may_allocate=False, is_inlined=True)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step like `helper` does, but one that is too large to be copied into each of its callers."""
    return _step(function, may_allocate=False, is_inlined=False)


def allocating(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step like `subroutine` does, but one that makes arrays."""
    return _step(function, may_allocate=True, is_inlined=False)


def is_cached(source: str, function: str, signature: str) -> bool:
    """Tell whether a kernel of a source file is on disk for a signature, without importing it."""
    return IS_NUMBA_TESTED and any(files_of(source, function).read(signature))


def can_be_cached(source: str) -> bool:
    return IS_NUMBA_TESTED and has_writable_folder(source)


def _step(function: Callable[..., Any], may_allocate: bool, is_inlined: bool) -> Callable[..., Any]:
    if IS_NUMBA_TESTED:
        return compiled_step(function, may_allocate, is_inlined)
    return numba.njit(error_model="numpy", forceinline=is_inlined)(function)
