# A file's name holds all that decides its content, so only missing and newer files matter.
rerun-triggers: mtime
rerun-incomplete: true
scheduler: greedy  # the default solves a linear program for every job that it starts
force-use-threads: true  # a rule only hands its job to a worker, and needs no Snakemake of its own
