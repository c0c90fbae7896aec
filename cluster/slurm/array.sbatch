#!/bin/bash
# A job array: no network, and each task runs whenever there is room for it.
#
#   job=$(sbatch --parsable array.sbatch run --stars LTC3.csv --universes 5000 --out survey)
#   sbatch --dependency=afterany:"$job" one_node.sbatch report survey
#
# To repeat some shards, give their numbers and say how many there were: SHARDS=16 sbatch --array=3,7 array.sbatch ...
# If the first array had steps, as 1-7:3 has, give those too: SHARDS=3 STEP=3 sbatch --array=7 array.sbatch ...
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

refuse() {
  echo "error: the array's tasks $first to $last $1" >&2
  exit 2
}

if [ -n "${SHARDS:-}" ]; then
  step=${STEP:-1}
  [ $(((${last:-$first} - first) / step)) -lt "$SHARDS" ] || refuse "span more than SHARDS=$SHARDS; expected the numbers of the shards to repeat"
  [ -n "${STEP:-}" ] || [ "$task" -le "$SHARDS" ] || refuse "go beyond SHARDS=$SHARDS; expected the STEP of the first array, even if it was 1"
else
  SHARDS=$SLURM_ARRAY_TASK_COUNT
  # Slurm states no step for a list such as 0,2,4.
  step=1
  if [ -n "$last" ] && [ "$SHARDS" -gt 1 ]; then
    step=$(((last - first) / (SHARDS - 1)))
    [ $((first + step * (SHARDS - 1))) -eq "$last" ] && [ $(((task - first) % step)) -eq 0 ] ||
      refuse "have gaps; expected even steps, or SHARDS=N to repeat some of N shards"
  fi
fi
exec "${LIFESURVEY:-lifesurvey}" "$@" --shard "$((task / step % SHARDS))/$SHARDS"
