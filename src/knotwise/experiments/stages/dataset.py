"""The dataset of one figure or table."""

import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from knotwise.experiments.cases.registry import make_case
from knotwise.experiments.samples import Sample
from knotwise.files import PathLike
from knotwise.storage import read_dataset, write_dataset


def build_dataset(
    output: PathLike,
    samples: Sequence[Mapping[str, Any]],
    errors: Sequence[str],
    call: Mapping[str, Any],
    attributes: Mapping[str, str],
) -> None:
    errors_of = {
        str(path): {str(name): array.variable[row] for name, array in dataset.data_vars.items()}
        for dataset in map(read_dataset, errors)
        for row, path in enumerate(dataset["solve"].to_numpy())
    }
    points = [Sample(s["labels"], make_case(s["case"]), s["solve"], errors_of.get(s["solve"], {})) for s in samples]
    options = dict(call)
    module, function = options.pop("kind").split(".")
    dataset = getattr(import_module(f"knotwise.experiments.datasets.{module}"), function)(points, **options)
    cases = json.dumps([{"labels": sample["labels"], **sample["case"]} for sample in samples] or options)
    write_dataset(dataset.assign_attrs(attributes, case=cases), output)
