from cpc.study.job import run
from cpc.study.stages.hardware import write_hardware

run(write_hardware, snakemake)
