from cpc.workflow.run.job import run
from cpc.workflow.stages.plot import write_plot

run(write_plot, snakemake)
