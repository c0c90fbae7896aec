#!/bin/bash
# One dataflow over several nodes, one process on each. --out must be on a shared file system.
#
#   sbatch --nodes=8 many_nodes.sbatch run --stars LTC3.csv --universes 20000 --out survey
#
#SBATCH --job-name=lifesurvey
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --mem-per-cpu=300M
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Submitted from a shell of srun --pty, the tasks would inherit its mark.
unset SLURM_PTY_PORT
# Some versions of srun do not inherit the CPUs per task from sbatch.
# Without the last option, the others would wait for a first process that has refused the run.
exec srun --distribution=block --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit "${LIFESURVEY:-lifesurvey}" "$@"
