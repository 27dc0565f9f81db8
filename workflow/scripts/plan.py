from cpc.study.job import run
from cpc.study.stages.purchase import print_plans

run(print_plans, snakemake)
