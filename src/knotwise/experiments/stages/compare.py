"""results/reproduction.csv: each printed number beside the computed one, with a verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from knotwise.experiments.markup import Tabular
from knotwise.experiments.printed import computed_twin, read_printed
from knotwise.files import PathLike, replacing
from knotwise.sheets.writing import write_rows
from knotwise.storage import read_dataset


def compare_with_print(
    csv: PathLike, html: PathLike, items: Mapping[str, Mapping[str, Any]], printed: Sequence[str]
) -> str:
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
    headings, counts = ["id", "printed", "computed", "verdict"], Counter(row[-1] for row in rows)
    summary = ", ".join(f"{counts[verdict]} {verdict}" for verdict in ("reproduced", "differs", "shown", "not run"))
    with replacing(csv) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [headings, *rows])
    with replacing(html) as draft:
        draft.write_text(Tabular(summary, headings, rows, labels=1).html(), encoding="utf-8")
    return summary
