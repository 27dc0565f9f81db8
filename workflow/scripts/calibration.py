from cpc.workflow.run.job import run
from cpc.workflow.stages.calibration import write_calibration

run(write_calibration, snakemake)
