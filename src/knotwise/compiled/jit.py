"""The decorators that compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from knotwise.compiled.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_COMMON = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True, "no_cfunc_wrapper": True}
# Without numba's runtime there is no reference counting, which otherwise dominates on coarse grids.
BORROWING = {**_COMMON, "_nrt": False}


def _cached(function: F, **options: Any) -> F:
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that works in the arrays it is given and allocates none."""
    return _cached(function, **BORROWING)


def allocating_kernel(function: F) -> F:
    """Compile a function that may create arrays."""
    return _cached(function, **_COMMON, _nrt=True)


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**BORROWING, no_cpython_wrapper=True)(function))


def inline(function: F) -> F:
    """Like `inner`, but copied into each caller, so that loops over a constant argument unroll."""
    return cast(F, numba.njit(**BORROWING, no_cpython_wrapper=True, forceinline=True)(function))
