#!/bin/sh
# One chain a task, each on a GPU of its own. The arguments are those of `lgm-gpu sample`:
#   sbatch chains.sbatch --model disease-map --data nc_sids.csv --seed 1 --output out
# A task that is requeued, or submitted again, goes on from its chain's checkpoint.
#SBATCH --job-name=lgm-gpu
#SBATCH --array=1-4
#SBATCH --gres=gpu:1
#SBATCH --cpus-per-task=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=lgm-gpu-%A-%a.log

# With exec, Slurm's SIGTERM finds the program itself, which saves its chain.
exec lgm-gpu sample --device opencl --threads "${SLURM_CPUS_PER_TASK:-1}" \
	--chains "$SLURM_ARRAY_TASK_MAX" --chain-id "$SLURM_ARRAY_TASK_ID" "$@"
