from knotwise.experiments.stages.running import running
from knotwise.experiments.stages.study_points import run_points

with running(snakemake.log[0]):
    run_points(snakemake.output[0], **snakemake.params.spec)
