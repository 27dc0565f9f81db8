from cpc.study.job import run
from cpc.study.stages.purchase import write_submitted

run(write_submitted, snakemake)
