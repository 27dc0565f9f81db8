from cpc.study.job import run
from cpc.study.stages.rates import write_rates

run(write_rates, snakemake)
