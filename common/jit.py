"""The three ways in which functions are compiled."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from commgym._common.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # NUMBA_DISABLE_JIT=1 runs kernels as Python, for debugging

_COMPILER = event.TimingListener()  # the lock is held while compiling, and while loading from the cache
event.register("numba:compiler_lock", _COMPILER)


def working_clock() -> float:
    """Seconds from an arbitrary start, on a clock that stands still while kernels compile or load."""
    return time.perf_counter() - (float(_COMPILER.duration) if _COMPILER.done else 0.0)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls and that may allocate arrays."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """Compile a hot loop that Python calls. It neither allocates nor returns arrays.

    Without reference counting, reading an array out of a named tuple is free.
    """
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a step of other kernels into them. It neither allocates nor returns arrays.

    Python cannot call it: leaving out the wrapper saves most of the compile time.
    """
    if INTERPRETED:
        return function
    compiled = numba.njit(
        function,
        _nrt=False,
        forceinline=True,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    compiled.__class__ = _KernelOnly
    return cast(Function, compiled)


def entry_point(compiled: Function, *arguments: Any) -> Function:
    """The kernel's code for arguments of exactly these types, which it no longer checks on each call."""
    dispatcher: Any = compiled
    return (
        compiled if INTERPRETED else cast(Function, dispatcher.compile(tuple(map(numba.typeof, arguments))))
    )


# In a kernel, an unsigned index spares the check for a position counted from the end.
unsigned = cast(Callable[[Any], int], int if INTERPRETED else numba.uint32)


def primitive(definition: Callable[..., Any], interpreted: Function) -> Function:
    """An intrinsic for kernels, with the Python function that takes its place when nothing is compiled."""
    return interpreted if INTERPRETED else cast(Function, intrinsic(definition))


def array_start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """For an intrinsic's generator: a pointer to the elements of its first argument, an array."""
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


class _KernelOnly(numba.core.registry.CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: Any) -> None:
        # Numba would jump to the missing wrapper and crash the process.
        raise TypeError(f"{self.py_func.__name__} can only be called from a compiled kernel")


def _cached(function: Function, **options: bool) -> Function:
    if INTERPRETED:
        return _with_silent_overflow(function)
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def _with_silent_overflow(function: Function) -> Function:
    """Compiled arithmetic overflows and divides by zero in silence, and kernels rely on it."""
    return np.errstate(all="ignore")(function)
