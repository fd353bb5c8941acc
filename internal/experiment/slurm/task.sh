#!/bin/sh
# One task of a job array. Usage: task.sh LOG_FOLDER SHARDS THREADS [NAME=VALUE...] -- COMMAND...
exec >>"$1/$SLURM_ARRAY_TASK_ID.log" 2>&1
shards=$2 threads=$3
shift 3
while [ "$1" != -- ]; do
  export "${1?}"
  shift
done
shift
[ "$threads" != 0 ] || threads=${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-0}}
exec "$@" --threads "$threads" --shard "$SLURM_ARRAY_TASK_ID/$shards"
