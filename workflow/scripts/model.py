from cpc.workflow.run.job import run
from cpc.workflow.stages.evaluate import write_evaluations

run(write_evaluations, snakemake)
