from knotwise.experiments.stages.running import running
from knotwise.experiments.stages.table import write_table

with running():
    write_table(snakemake.output.csv, snakemake.output.tex, snakemake.output.html, **snakemake.params.spec)
