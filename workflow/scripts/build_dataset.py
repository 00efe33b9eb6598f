from knotwise.experiments.stages.dataset import build_dataset
from knotwise.experiments.stages.running import running

with running():
    build_dataset(snakemake.output[0], **snakemake.params.spec)
