# A file's name holds all that decides its content, so only missing and newer files matter.
rerun-triggers: mtime
rerun-incomplete: true
scheduler: greedy  # the default solves a linear program for every job that it starts
