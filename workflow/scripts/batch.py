from cpc.study.job import run
from cpc.study.stages.evaluate import write_batch

run(write_batch, snakemake)
