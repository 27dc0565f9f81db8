from cpc.workflow.run.job import run
from cpc.workflow.stages.checks import write_checks

run(write_checks, snakemake)
