from knotwise.experiments.stages.compare import compare_with_print
from knotwise.experiments.stages.running import running

with running():
    print(
        f"{snakemake.output[0]}:",
        compare_with_print(snakemake.output.csv, snakemake.output.html, **snakemake.params.spec),
    )
