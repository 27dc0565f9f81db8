from cpc.study.job import run
from cpc.study.stages.circuits import write_circuits

run(write_circuits, snakemake)
