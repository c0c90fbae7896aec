#!/bin/bash
# A job array: no network, and each task runs whenever there is room for it.
#
#   job=$(sbatch --parsable array.sbatch run --stars LTC3.csv --universes 5000 --out survey)
#   sbatch --dependency=afterany:"$job" one_node.sbatch report survey
#
# To repeat some tasks, say how many there were: SHARDS=16 sbatch --array=3,7 array.sbatch ...
#
#SBATCH --job-name=lifesurvey
#SBATCH --array=0-15
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=500M
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

shards=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}
exec "${LIFESURVEY:-lifesurvey}" "$@" --shard "$((SLURM_ARRAY_TASK_ID % shards))/$shards"
