from knotwise.experiments.stages.running import running
from knotwise.experiments.stages.solve import solve_batch

with running(snakemake.log[0]):
    solve_batch(snakemake.output[0], threads=snakemake.threads, **snakemake.params.spec)
