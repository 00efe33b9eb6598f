"""The smoother that solves the obstacle problem on overlapping blocks of coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

from knotwise.errors import InputError
from knotwise.solvers import bands
from knotwise.solvers.pencil import Pencil
from knotwise.solvers.relaxation.blocks import Blocks, new_blocks
from knotwise.support.checks import whole_number

_LARGEST_BLOCK = 16  # This limits the side of a Schwarz block, whose matrix is factored as a dense one.


def spline_orders(pencil: Pencil) -> list[int]:
    """Return the orders of the splines along x and y, as the widths of the bands show them."""
    return [bands.half_width(pencil.x) + 1, bands.half_width(pencil.stiffness) + 1]


@dataclass(frozen=True, kw_only=True)
class Schwarz:
    """A smoother for `MonotoneMultigrid` that solves the obstacle problem exactly on overlapping blocks.

    With it, the number of cycles does not grow with the order of the splines.

    Parameters
    ----------
    size : int, optional
        The coefficients of a block along each axis. The default is the order of the splines plus 2.
    stride : int, optional
        A new block starts after so many coefficients. The default is half a block.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.MonotoneMultigrid(smoother=ko.Schwarz()))
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    size: int | None = None
    stride: int | None = None

    def __post_init__(self) -> None:
        size = _LARGEST_BLOCK if self.size is None else whole_number("size", self.size, 1, _LARGEST_BLOCK)
        if self.stride is not None:
            whole_number("stride", self.stride, 1, size)

    def _set_up(self, pencils: Sequence[Pencil]) -> Blocks:
        sizes = [int(self.size or k + 2) for k in spline_orders(pencils[0])]
        strides = [int(self.stride or max(size // 2, 1)) for size in sizes]
        if strides[0] > sizes[0] or (strides[1] > sizes[1] and pencils[0].shape[0] > 1):
            raise InputError(f"blocks of {min(sizes)} at a stride of {self.stride} would leave gaps", "stride")
        return new_blocks(pencils, sizes, strides, keep=True)
