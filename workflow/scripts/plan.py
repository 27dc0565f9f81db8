from cpc.workflow.run.job import run
from cpc.workflow.stages.purchase import print_plans

run(print_plans, snakemake)
