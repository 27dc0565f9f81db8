from cpc.paper.reproduction.report import write_reproduction
from cpc.workflow.run.job import run

run(write_reproduction, snakemake)
