from cpc.workflow.run.job import run
from cpc.workflow.stages.purchase import write_submitted

run(write_submitted, snakemake)
