from cpc.workflow.run.job import run
from cpc.workflow.stages.rates import write_rates

run(write_rates, snakemake)
