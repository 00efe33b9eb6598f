from knotwise.experiments.stages.running import running
from knotwise.plots.drawing import draw_figure

with running():
    draw_figure(snakemake.output, **snakemake.params.spec)
