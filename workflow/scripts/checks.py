from cpc.study.job import run
from cpc.study.stages.checks import write_checks

run(write_checks, snakemake)
