from cpc.workflow.run.job import run
from cpc.workflow.stages.payloads import write_payloads

run(write_payloads, snakemake)
