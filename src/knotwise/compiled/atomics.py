"""Atomic access to int64 arrays, by which the threads of one kernel agree on their work."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from knotwise.compiled.simd import address


@intrinsic
def acquire(typing: Any, array: Any, index: Any) -> Any:
    """array[index]. Afterwards this thread sees all that was written before the value was released."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, signature, args), "acquire", 8)

    return types.int64(array, types.intp), emit


@intrinsic
def release(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], address(context, builder, signature, args), "release", 8)

    return types.none(array, types.intp, types.int64), emit


@intrinsic
def increment(typing: Any, array: Any, index: Any) -> Any:
    """array[index] += 1."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.atomic_rmw("add", address(context, builder, signature, args), ir.IntType(64)(1), "acq_rel")

    return types.none(array, types.intp), emit


@intrinsic
def claim(typing: Any, array: Any, index: Any, expected: Any) -> Any:
    """Add one to array[index] if it still is `expected`, and return whether it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        following = builder.add(args[2], ir.IntType(64)(1))
        pointer = address(context, builder, signature, args)
        return builder.extract_value(builder.cmpxchg(pointer, args[2], following, "acq_rel", "acquire"), 1)

    return types.boolean(array, types.intp, types.int64), emit


@intrinsic
def give_way(typing: Any) -> Any:
    """Let the operating system run another thread while this one waits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), [])

    return types.none(), emit
