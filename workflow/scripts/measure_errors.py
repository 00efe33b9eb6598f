from knotwise.experiments.stages.errors import measure_errors
from knotwise.experiments.stages.running import running

with running():
    measure_errors(snakemake.output[0], **snakemake.params.spec)
