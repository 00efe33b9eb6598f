# snakemake --profile workflow/profiles/slurm
# Each rule states its memory, time and threads, and asks for more memory and time on each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 30

# sacct needs the accounting database, and without one Snakemake would wait for ever.
slurm-status-command: squeue

# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
