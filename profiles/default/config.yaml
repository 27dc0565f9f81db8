# A file's name holds all that decides its content, so only missing and newer files matter.
rerun-triggers: mtime
rerun-incomplete: true
