from cpc.workflow.run.job import run
from cpc.workflow.stages.hardware import write_hardware

run(write_hardware, snakemake)
