from cpc.workflow.run.job import run
from cpc.workflow.stages.figure import write_figure

run(write_figure, snakemake)
