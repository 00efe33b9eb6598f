"""The errors of solves against their references, or against the exact solution."""

from collections.abc import Sequence
from functools import cache

import xarray as xr

from knotwise.experiments.stored import Solve, module_for
from knotwise.files import PathLike
from knotwise.storage import labelled, write_dataset


def measure_errors(output: PathLike, pairs: Sequence[tuple[str, str | None]], coarsest: str) -> None:
    read = cache(Solve.read)
    norms = module_for(read(coarsest).case, "norms")
    references = dict(pairs)
    rows = [
        xr.Dataset(norms.errors(Solve.read(path), read(reference) if reference else None, read(coarsest)))
        for path, reference in references.items()
    ]
    dataset = xr.concat(rows, "solve").assign_coords(
        solve=labelled(list(references), "file of the solve", "solve"),
        reference=labelled([path or "exact" for path in references.values()], "file of the reference", "solve"),
    )
    write_dataset(dataset.assign_attrs(case=read(coarsest).dataset.attrs["case"]), output)
