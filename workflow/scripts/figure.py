from cpc.plots.render import write_figure
from cpc.study.job import run

run(write_figure, snakemake)
