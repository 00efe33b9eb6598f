from knotwise.experiments.stages.knots import write_knots
from knotwise.experiments.stages.running import running

with running():
    write_knots(snakemake.output[0], **snakemake.params.spec)
