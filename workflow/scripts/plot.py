from cpc.plots.study_plot import write_plot
from cpc.study.job import run

run(write_plot, snakemake)
