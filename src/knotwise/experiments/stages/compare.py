"""results/reproduction.csv: each printed number beside the computed one, with a verdict."""

import csv
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from knotwise.experiments.printed import computed_twin, read_printed
from knotwise.files import PathLike, replacing
from knotwise.storage import read_dataset


def compare_with_print(output: PathLike, items: Mapping[str, Mapping[str, Any]], printed: Sequence[str]) -> str:
    """Returns a line that counts the verdicts."""
    datasets = {key: read_dataset(item["dataset"]) for key, item in items.items()}
    rows = []
    for number in read_printed(printed):
        computed = computed_twin(number, datasets[number.item]) if number.item in datasets else None
        if computed is None:
            rows.append([number.id, number.text, "", "not run"])
        else:
            judged = not number.id.endswith(tuple(items[number.item]["unjudged"]))
            rows.append([number.id, number.text, f"{computed:.10g}", number.verdict(computed) if judged else "shown"])
    with replacing(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([["id", "printed", "computed", "verdict"], *rows])
    counts = Counter(row[-1] for row in rows)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in ("reproduced", "differs", "shown", "not run"))
