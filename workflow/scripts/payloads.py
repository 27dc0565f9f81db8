from cpc.study.job import run
from cpc.study.stages.payloads import write_payloads

run(write_payloads, snakemake)
