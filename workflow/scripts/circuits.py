from cpc.workflow.run.job import run
from cpc.workflow.stages.circuits import write_circuits

run(write_circuits, snakemake)
