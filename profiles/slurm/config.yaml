# snakemake --profile profiles/slurm, or cpc run --profile slurm. See docs/how-to/cluster.md.
executor: slurm
jobs: 200
cores: 2  # of one cluster job; a shard of a large point uses up to 4 if you raise this
local-cores: 2
latency-wait: 30
slurm-status-command: squeue  # works on a cluster that keeps no accounts, unlike sacct
slurm-init-seconds-before-status-checks: 10  # a failed run ends only at the next check

# Each retry doubles the memory and the time.
retries: 2
default-resources:
  mem_mb: 1000 * 2 ** (attempt - 1)
  runtime: 15 * 2 ** (attempt - 1)
set-resources:
  checks:
    runtime: 60 * 2 ** (attempt - 1)
  simulation:
    runtime: 60 * 2 ** (attempt - 1)
  batch:
    runtime: 120 * 2 ** (attempt - 1)

# Add no `groups`: the SLURM plugin loses the reason why a group failed, and can wait for ever.
