# snakemake --profile profiles/slurm --configfile config/<study>.yaml
# It needs the extra `slurm`. See docs/cluster.md.

executor: slurm
jobs: 100  # submissions in the queue at once
cores: 8  # the most threads for one fit, which uses one for each chain
local-cores: 2  # for downloads, on the submitting node
retries: 2  # each with twice the memory and time
keep-incomplete: true  # or one crash would delete the finished fits of its submission
latency-wait: 60

# With sacct, a cancelled job is never noticed, and neither is any job if accounting is off.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Jobs in each submission. A short fit takes up to 30 s, a medium one up to 5 minutes.
group-components:
  data: 50
  short: 50
  medium: 10
  refit: 50
  scores: 50

# A submission's jobs take turns on one core, so it asks for the memory of one and the time of all.
resources:
  turn: 1
set-resource-scopes:
  turn: local

# For the jobs that do not work out their own.
default-resources:
  turn: 1
  mem_mb: 2000 * attempt
  runtime: 30 * attempt
  # slurm_account: my_account
  # slurm_partition: my_partition
