from cpc.workflow.run.job import run
from cpc.workflow.stages.purchase import write_collected

run(write_collected, snakemake)
