"""This module holds all use of numba's private parts: a quicker compiler pipeline, and our own disk cache.

It is imported only for the versions of numba that `versions.py` names.
"""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

import numba
from numba.core import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from .cache import KernelFiles
from .signatures import format_signature

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Skip the passes over single functions, as those over the whole module repeat them."""
        ll_module.data_layout = self._codegen._data_layout  # noqa: SLF001 - as numba's own does


class _StepLibrary(_KernelLibrary):
    """A step runs only inside kernels. So it is optimised there, and becomes no machine code of its own."""

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelCompiler(Compiler):
    library_class = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library_class(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()


class _StepCompiler(_KernelCompiler):
    library_class = _StepLibrary


class _Cache(NullCache):
    """A cache that keeps numba's compiled code in a kernel's files."""

    def __init__(self, files: KernelFiles) -> None:
        self.files = files
        self.locks: list[ExitStack] = []  # one for each compilation under way, which holds its lock on the file

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # numba would load all that its compiler knows, which takes ten times as long
        signature = format_signature(sig)
        if (found := self._load(signature, target_context)) is None:
            self.files.lock(signature, self.locks[-1])  # meanwhile, another process may have compiled it
            found = self._load(signature, target_context)
        return found

    def save_overload(self, sig: Any, cres: Any) -> None:
        signature = format_signature(sig)
        *parts, environments = cres._reduce()  # noqa: SLF001 - as numba's own cache does
        self.files.write(signature, dumps((*parts, tuple(filter(_is_needed, environments)))))
        if record := os.environ.get("TIMEREACH_NOTE_KERNELS"):
            with suppress(OSError), open(record, "a") as file:
                file.write(f"{cres.fndesc.modname.removeprefix('timereach.')}.{cres.fndesc.qualname} {signature}\n")

    def _load(self, signature: str, target_context: Any) -> Any:
        for data in self.files.read(signature):
            with suppress(Exception):
                return CompileResult._rebuild(target_context, *pickle.loads(data))  # noqa: SLF001 - likewise
        return None


class _Function(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Type a call without the values of its constant arguments, so that no constant gets a version of its own."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class CachedKernel(_Function):
    def __init__(self, py_func: Callable[..., Any], **_: Any) -> None:
        super().__init__(py_func, targetoptions={**_OPTIONS, "nogil": True}, pipeline_class=_KernelCompiler)
        self.files = files_of(py_func.__code__.co_filename, py_func.__qualname__)
        self._cache = _Cache(self.files)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            self._cache.locks.append(stack)
            stack.callback(self._cache.locks.pop)
            return super().compile(sig)


def compiled_step(function: Callable[..., Any], may_allocate: bool, is_inlined: bool) -> Callable[..., Any]:
    """Return a function that only kernels can call."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": may_allocate, "forceinline": is_inlined}
    return _Function(function, targetoptions=options, pipeline_class=_StepCompiler)


def files_of(source: str, function: str) -> KernelFiles:
    return KernelFiles(source, function, _machine)


@cache
def _machine() -> str:
    context: Any = cpu_target.target_context
    return f"{numba.__version__} {context.codegen().magic_tuple()}"


def _is_needed(environment: Any) -> bool:
    """Tell whether to save an environment. An empty one of numba's own would only make each start import its module."""
    return bool(environment.consts) or not environment.globals["__name__"].startswith("numba.")
