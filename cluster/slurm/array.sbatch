#!/bin/bash
# A job array: no network, and each task runs whenever there is room for it.
#
#   job=$(sbatch --parsable array.sbatch run --stars LTC3.csv --universes 5000 --out survey)
#   sbatch --dependency=afterany:"$job" one_node.sbatch report survey
#
# To repeat some shards, give their numbers and say how many there were: SHARDS=16 sbatch --array=3,7 array.sbatch ...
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

task=$SLURM_ARRAY_TASK_ID
first=${SLURM_ARRAY_TASK_MIN:-$task}
last=${SLURM_ARRAY_TASK_MAX:-}
step=${SLURM_ARRAY_TASK_STEP:-1}

refuse() {
  echo "error: the array's tasks $first to $last $1" >&2
  exit 2
}

if [ -n "${SHARDS:-}" ]; then
  shard=$((task % SHARDS))
  [ $((${last:-$first} - first)) -lt "$SHARDS" ] || refuse "span more than SHARDS=$SHARDS; expected the numbers of the shards to repeat"
else
  SHARDS=$SLURM_ARRAY_TASK_COUNT
  shard=$((task / step % SHARDS))
  [ -z "$last" ] || [ $(((last - first) / step + 1)) -eq "$SHARDS" ] ||
    refuse "have gaps; expected even steps, or SHARDS=N to repeat some of N shards"
fi
exec "${LIFESURVEY:-lifesurvey}" "$@" --shard "$shard/$SHARDS"
