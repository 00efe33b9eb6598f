"""Functions of two variables, as surfaces."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from knotwise import style
from knotwise.arrays import Array


def _whole_faces(points: Array) -> Array:
    """As [face, corner, xyz]. `plot_surface` keeps faces that lack a corner, and projects unset memory in its place."""
    faces = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]], axis=2).reshape(-1, 4, 3)
    return faces[np.isfinite(faces).all(axis=(1, 2))]


def surfaces(
    dataset: xr.Dataset,
    *,
    x: str,
    y: str,
    z: Sequence[str],
    columns: str | None = None,
    view: tuple[float, float] = (24, -62),
    same_scale: bool = False,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """A row for each variable in `z`, a column for each value of `columns`.

    Two values of x that all but coincide are the two sides of a jump, and no face joins them.
    """
    places = [{columns: value} for value in dataset[columns].values.tolist()] if columns else [{}]
    shape = (len(z), len(places)) if columns else (1, len(z))
    height = 2.5 if shape[1] == 2 else 3.4 if shape[1] == 1 else 2.2
    figure, grid = style.panels(*shape, height, subplot_kw={"projection": "3d"})
    for axes, (name, place) in zip(grid.flat, product(z, places), strict=True):
        here = dataset.sel(place)
        X, Y, Z = (array.transpose(*here[name].dims).values for array in xr.broadcast(here[x], here[y], here[name]))
        jumps = np.flatnonzero(np.diff(X[0]) < 1e-7 * np.ptp(X[np.isfinite(X)])) + 1
        X, Y, Z = (np.insert(array, jumps, np.nan, axis=1) for array in (X, Y, Z))
        faces = _whole_faces(np.stack([X, Y, Z], axis=-1))
        look = {"cmap": "viridis", "linewidth": 0, "antialiased": False, "rasterized": True}
        axes.add_collection(Poly3DCollection(faces, array=faces[..., 2].mean(axis=1), **look), autolim=False)
        axes.auto_scale_xyz(X, Y, Z, had_data=False)
        if same_scale:
            axes.set_zlim(float(dataset[name].min()), float(dataset[name].max()))
        axes.view_init(*view)
        axes.set_box_aspect((4, 4, 2.8), zoom=0.9)
        axes.tick_params(pad=-2, labelsize=8)
        for axis, variable in zip((axes.xaxis, axes.yaxis, axes.zaxis), (x, y, name), strict=True):
            axis.set_major_locator(MaxNLocator(4))
            axis.set_pane_color((1, 1, 1, 0))
            axis.set_label_text(style.axis_label(dataset, variable, labels or {}))
            axis.labelpad = -4
        axes.set_title(style.point_label(place, labels or {}), y=0.97)
    return figure


def regions(
    dataset: xr.Dataset, *, x: str, y: str, z: str, shaded: str, columns: str, labels: Mapping[str, str] | None = None
) -> Figure:
    """Level lines of `z`, over the region in which `shaded` is 1."""
    figure, grid = style.panels(1, dataset.sizes[columns], 3.0)
    for axes, value in zip(grid.flat, dataset[columns].values.tolist(), strict=True):
        here = dataset.sel({columns: value})
        axes.contourf(here[x], here[y], here[shaded], [0.5, 1.5], colors=style.COLOURS[6], alpha=0.5)
        axes.contour(here[x], here[y], here[shaded], [0.5], colors=style.COLOURS[0])
        axes.clabel(axes.contour(here[x], here[y], here[z], 7, colors=style.GREY, linewidths=0.6), fontsize=7.5)
        titles = (style.axis_label(dataset, name, labels or {}) for name in (x, y))
        axes.set(xlabel=next(titles), ylabel=next(titles), title=style.point_label({columns: value}, labels or {}))
        axes.set_aspect("equal")
        axes.grid(False)
    figure.set_label(f"Shaded: the {dataset[shaded].attrs['long_name']}. Lines: the {dataset[z].attrs['long_name']}.")
    return figure
