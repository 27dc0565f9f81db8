from cpc.plots.reproduction.report import write_reproduction
from cpc.study.job import run

run(write_reproduction, snakemake)
