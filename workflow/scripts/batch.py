from cpc.workflow.run.job import run
from cpc.workflow.stages.evaluate import write_batch

run(write_batch, snakemake)
