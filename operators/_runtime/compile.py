"""How kernels are compiled: serial, without the GIL, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

from .cache import SourceKeyedCache

Int = Any  # within a kernel, any machine integer
_njit: Any = numba.njit


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls."""
    compiled = _njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # if no folder is writable, each process compiles for itself
        compiled._cache = SourceKeyedCache(function)  # noqa: SLF001 - numba has no other way to choose a cache
    return compiled


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `helper`, for a step that is too large to be copied into each of its callers."""
    return _njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step of a kernel. It may not allocate, which spares its arrays the reference counting."""
    return _njit(error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(
        function
    )
