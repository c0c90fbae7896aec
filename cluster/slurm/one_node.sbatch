#!/bin/bash
# One process on one node. Options before the script's name replace those below.
#
#   sbatch one_node.sbatch run --stars LTC3.csv --universes 500 --out survey
#
#SBATCH --job-name=lifesurvey
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=300M
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Submitted from a shell of srun, the job inherits the variables of that step.
unset SLURM_STEP_NUM_TASKS
exec "${LIFESURVEY:-lifesurvey}" "$@"
