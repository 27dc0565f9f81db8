from cpc.study.job import run
from cpc.study.stages.calibration import write_calibration

run(write_calibration, snakemake)
