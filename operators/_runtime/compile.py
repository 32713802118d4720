"""How kernels are compiled: serial, without the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .cache import KernelCache
from .pipelines import KernelCompiler, StepCompiler

Int = Any  # within a kernel, any machine integer
ALLOWANCE = 1.0
_LEAST_SHARE = 0.002
_COMMON = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP = {**_COMMON, "_nrt": False, "no_cpython_wrapper": True}


class _Function(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument gets no version of its own."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(_Function):
    def __init__(self, py_func: Callable[..., Any], **_: Any) -> None:
        super().__init__(py_func, targetoptions={**_COMMON, "nogil": True}, pipeline_class=KernelCompiler)
        self.cache = self._cache = KernelCache(py_func.__code__.co_filename, py_func.__qualname__)
        self._allowance = ALLOWANCE

    def is_spared(self, share: float) -> bool:
        """Whether slower code should do a piece of this kernel's work, so that a small log never compiles it.

        `share` says how much that piece is of all that the slower code should ever do in one process.
        """
        if self.overloads or (share := max(share, _LEAST_SHARE)) > self._allowance or self.cache.has_any():
            return False
        self._allowance -= share
        return True

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self.cache.turn():
            return super().compile(sig)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    return Kernel(function)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `helper`, for a step that is too large to be copied into each of its callers."""
    return _Function(function, targetoptions=_STEP, pipeline_class=StepCompiler)


def allocating(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `subroutine`, for a step that makes arrays."""
    return _Function(function, targetoptions={**_STEP, "_nrt": True}, pipeline_class=StepCompiler)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step of a kernel. It may not allocate, which spares its arrays the reference counting."""
    return _Function(function, targetoptions={**_STEP, "forceinline": True}, pipeline_class=StepCompiler)
