"""LU factors of a band, row by row and in place.

There is no pivoting: principal submatrices of a matrix with a positive definite symmetric part need none.
A factored row holds the multipliers, the reciprocal of the pivot, and the entries of U. The band is flat, and
it and the vectors start and end with p rows of zeros, so that no loop has a special case.
"""

from knotwise.arrays import Array
from knotwise.compiled.jit import inline
from knotwise.compiled.simd import fma, peek, poke


@inline
def eliminate(lu: Array, p: int, i: int) -> float:
    """Factor row i, given the rows before it. Returns the pivot."""
    row = i * (2 * p + 1) + p
    for d in range(-p, 0):
        above = row + d * (2 * p + 1)
        multiplier = peek(lu, row + d) * peek(lu, above)
        poke(lu, row + d, multiplier)
        for e in range(1, p + 1):
            poke(lu, row + d + e, fma(-multiplier, peek(lu, above + e), peek(lu, row + d + e)))
    pivot = peek(lu, row)
    poke(lu, row, 1.0 / pivot)
    return pivot


@inline
def forward(lu: Array, p: int, i: int, value: float, z: Array) -> None:
    """Row i of the solve with L."""
    row = i * (2 * p + 1) + p
    for d in range(-p, 0):
        value = fma(-peek(lu, row + d), peek(z, i + d), value)
    poke(z, i, value)


@inline
def backward(lu: Array, p: int, i: int, z: Array, x: Array) -> None:
    """Row i of the solve with U."""
    row, value = i * (2 * p + 1) + p, peek(z, i)
    for d in range(p, 0, -1):
        value = fma(-peek(lu, row + d), peek(x, i + d), value)
    poke(x, i, value * peek(lu, row))
