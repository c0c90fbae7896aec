#!/usr/bin/env bash
# The three batch scripts on a real Slurm of three nodes, in network and mount namespaces that hold only loopback.
# It needs root, and Debian's slurm-wlm, munge and iproute2.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
[ "${1:-}" = inside ] || exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" inside

export LIFESURVEY
LIFESURVEY=$(realpath "${CARGO_TARGET_DIR:-$root/target}")/release/lifesurvey
folder=$(mktemp -d)
trap 'rm -rf "$folder" 2>/dev/null || true' EXIT
chmod 755 "$folder"
cd "$folder"
host=$(hostname -s)
ip link set lo up
# The resolver refuses 127.0.0.1 while that is the only address.
ip addr add 127.0.0.2/8 dev lo
printf '127.0.0.1 localhost %s\n127.0.0.11 n1\n127.0.0.12 n2\n127.0.0.13 n3\n' "$host" >hosts
mount --bind hosts /etc/hosts

export SLURM_CONF=$folder/slurm.conf
mkdir -p state spool
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
StateSaveLocation=$folder/state
SlurmctldPidFile=$folder/controller.pid
SlurmdSpoolDir=$folder/spool/%n
SlurmdPidFile=$folder/%n.pid
NodeName=n[1-3] NodeHostname=$host NodeAddr=127.0.0.1 Port=[17001-17003] CPUs=32 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES
END
head -c 128 /dev/urandom >munge.key
chmod 400 munge.key
munged --force --key-file="$folder/munge.key" --socket="$folder/munge.sock" --pid-file="$folder/munge.pid" \
  --log-file="$folder/munge.log" --seed-file="$folder/munge.seed"
slurmctld
for node in n1 n2 n3; do slurmd -N $node; done

survey=(run --universes 6 --set stars.distance_max_pc=5 --set output.block_universes=1)
submit() {
  script=$1
  shift
  timeout 90 sbatch --quiet --wait --cpus-per-task=1 "${options[@]}" "$root/cluster/slurm/$script.sbatch" "$@"
}
same() {
  for table in planets detections; do diff -r "plain/$table" "$1/$table"; done
  echo "ok: $1"
}
"$LIFESURVEY" "${survey[@]}" --out plain >/dev/null 2>&1

options=()
submit one_node "${survey[@]}" --out one_node
same one_node

options=(--nodes=3 --ntasks-per-node=1)
submit many_nodes "${survey[@]}" --out many_nodes
same many_nodes

# The first process refuses a folder with another run. The job must fail, and not wait until `timeout` ends it.
status=0
submit many_nodes "${survey[@]}" --seed 9 --out many_nodes || status=$?
[ $status -ne 0 ] && [ $status -ne 124 ] || exit 1
echo "ok: a refusal ends the job"

options=("--array=0,2,4")
submit array "${survey[@]}" --out array
"$LIFESURVEY" report array >/dev/null 2>&1
same array

# A time limit ends a job with SIGTERM, as scancel does. Submitting it again goes on from the blocks that are done.
long=(run --universes 400 --set stars.distance_max_pc=8 --set output.block_universes=4 --out stopped)
job=$(sbatch --parsable --cpus-per-task=1 "$root/cluster/slurm/one_node.sbatch" "${long[@]}")
timeout 60 bash -c 'until [ -e stopped/.state/blocks/1.json ]; do sleep 0.05; done'
scancel --signal=TERM --full "$job"
timeout 60 bash -c "while squeue --noheader | grep -q .; do sleep 0.2; done"
grep -q '"complete": false' stopped/manifest.json
options=(--output=resumed.log)
submit one_node "${long[@]}"
grep -q 'blocks are kept' resumed.log
echo "ok: a job that was signalled resumes"

# As from an interactive shell, whose variable the step inherits.
SLURM_PTY_PORT=1 timeout 90 srun --nodes=2 timeout 60 "$LIFESURVEY" "${survey[@]}" --out wrapped >/dev/null </dev/null
same wrapped
