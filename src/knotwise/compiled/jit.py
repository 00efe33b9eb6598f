"""The decorators that compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from knotwise.compiled.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_COMMON = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True, "no_cfunc_wrapper": True}
# Without numba's runtime there is no reference counting, which otherwise dominates on coarse grids.
BORROWING = {**_COMMON, "_nrt": False}


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """numba would compile a callee anew for each constant argument. LLVM's inlining does that job faster."""
    dispatcher = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def _cached(function: F, **options: Any) -> F:
    dispatcher = _dispatcher(function, **options)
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
    return cast(F, _dispatcher(function, **BORROWING, no_cpython_wrapper=True))


def inline(function: F) -> F:
    """Like `inner`, but copied into each caller, so that loops over a constant argument unroll."""
    return cast(F, _dispatcher(function, **BORROWING, no_cpython_wrapper=True, forceinline=True))


def also_in_kernels(function: F) -> F:
    """Leave a function as it is for Python, and let kernels use it like an `inline` one."""
    return cast(F, register_jitable(**BORROWING, forceinline=True)(function))


def implements(operation: F, state: type) -> Callable[[F], F]:
    """In kernels, let `operation` mean the decorated function when its first argument is a `state` tuple.

    This is how one compiled loop serves several solvers.
    """

    def register(function: F) -> F:
        @overload(operation, jit_options={**BORROWING, "forceinline": True}, strict=False)
        def choose(*arguments: Any) -> Any:
            return function if getattr(arguments[0], "instance_class", None) is state else None

        return function

    return register
