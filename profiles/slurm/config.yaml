# snakemake --profile profiles/slurm. The default profile applies as well.
# Each job's runtime, memory and threads come from its experiment.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
# If your cluster needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
# On a cluster without accounting (sacct):
# slurm-status-command: squeue
# slurm-no-account: true
