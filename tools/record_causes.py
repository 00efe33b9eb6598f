"""Record a cause for printed numbers that differ, together with the values that it explains.

    python tools/record_causes.py CAUSE 'boschert/table_8_3/*/mmg/iterations'

CAUSE is a name under `causes` in config/printed/PAPER.yaml. The pattern chooses among the rows that `verify` fails on,
in the newer of results/reproduction.csv and results/PAPER/reproduction.csv. With --add, the value of this run joins
those of other scales.
"""

import csv
import sys
from fnmatch import fnmatchcase
from pathlib import Path

adding = "--add" in sys.argv
cause, pattern = (word for word in sys.argv[1:] if word != "--add")
paper = pattern.partition("/")[0]
ledger = Path(f"config/printed/{paper}.csv")
made = [path for folder in ("results", f"results/{paper}") for path in Path(folder).glob("reproduction.csv")]
if not made:
    sys.exit(f"There are no verdicts yet. Run `snakemake --cores all {paper}` first.")
results = max(made, key=lambda path: path.stat().st_mtime)
rows, verdicts = (list(csv.DictReader(path.read_text("utf-8").splitlines())) for path in (ledger, results))
open_rows = {row["id"]: float(row["computed"]) for row in verdicts if row["fault"] and fnmatchcase(row["id"], pattern)}
for row in (row for row in rows if row["id"] in open_rows):
    kept = row["explains"].split() if adding else []
    row.update(cause=cause, explains=" ".join([*kept, f"{open_rows[row['id']]:.4g}"]))
with ledger.open("w", encoding="utf-8", newline="") as file:
    writer = csv.DictWriter(file, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
print(f"{len(open_rows)} numbers")
