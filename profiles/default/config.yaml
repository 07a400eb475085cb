# Snakemake loads this by itself, also beside --profile, whose keys of the same name it overrides.

# A killed run carries on when it is started again: no --unlock, no --rerun-incomplete.
# The Snakefile takes a lock of its own for each study, which ends with the process.
nolock: true
rerun-incomplete: true

keep-going: true  # one crash does not stop the other fits
show-failed-logs: true
scheduler: greedy  # the default solves an integer program whenever a job ends
scheduler-subsample: 250  # or it weighs every job that is ready, whenever one ends
