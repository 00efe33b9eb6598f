from knotwise.experiments.stages.running import running
from knotwise.experiments.stages.study import collect_study

with running():
    collect_study(snakemake.output.nc, snakemake.output.csv, **snakemake.params.spec)
