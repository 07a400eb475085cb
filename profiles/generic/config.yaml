# PFGCG_SCHEDULER=pbs snakemake --profile profiles/generic --configfile config/<study>.yaml
# PFGCG_SCHEDULER is pbs, sge or slurm. Put a queue or an account in PFGCG_SUBMIT_OPTIONS.
# It needs the extra `slurm`. See docs/cluster.md.

executor: cluster-generic
cluster-generic-submit-cmd: submit.py
cluster-generic-status-cmd: status.py
cluster-generic-cancel-cmd: cancel.py
max-status-checks-per-second: 2

jobs: 100  # submissions in the queue at once
cores: 8  # the most threads for one fit, which uses one for each chain
local-cores: 2  # for downloads, on the submitting node
retries: 2  # each with twice the memory and time
keep-incomplete: true  # or one crash would delete the finished fits of its submission
latency-wait: 60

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
