from cpc.study.job import run
from cpc.study.stages.purchase import write_collected

run(write_collected, snakemake)
