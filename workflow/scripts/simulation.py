from cpc.study.job import run
from cpc.study.stages.evaluate import write_evaluations

run(write_evaluations, snakemake)
