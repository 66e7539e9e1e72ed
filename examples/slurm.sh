#!/usr/bin/env bash
# Spreads one job over a Slurm array, and merges it when every task has succeeded.
#
#   examples/slurm.sh SHARDS WORK_DIR OUT render poster.toml --size 100000x60000
#
# Every node must see WORK_DIR, and find `mandelscope` or $MANDELSCOPE. Choose the partition and
# the time limit through sbatch's own variables, such as SBATCH_PARTITION. It prints the ids of
# the array and of the merge. To carry on after a failure, run it again: finished pieces are kept.
#
# Each task gets CPUS_PER_TASK processors, or else one. The merge gets a whole node.
set -euo pipefail

declare -r program=${MANDELSCOPE:-mandelscope}

# Slurm runs this same file for the tasks, so the job's arguments never pass through a shell.
case ${1:-} in
    --task) exec "$program" "${@:3}" --shard "$SLURM_ARRAY_TASK_ID/$2" ;;
    --merge) exec "$program" merge "${@:2}" ;;
esac

if (($# < 4)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS WORK_DIR OUT render|video|orbits [ARGUMENT...]" >&2
    exit 2
fi
declare -ri shards=$1
declare -r work=$2 output=$3
shift 3

mkdir -p -- "$work"
declare -ra common=(--parsable --requeue --open-mode append)
declare array merge
array=$(sbatch "${common[@]}" --job-name mandelscope --array "0-$((shards - 1))" --output "$work/task-%a.log" \
    --cpus-per-task "${CPUS_PER_TASK:-1}" "$0" --task "$shards" "$@" --work-dir "$work" --output "$output")
merge=$(sbatch "${common[@]}" --job-name mandelscope-merge --output "$work/merge.log" --nodes 1 --exclusive \
    --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes "$0" --merge "$work" --output "$output")
echo "${array%%;*} ${merge%%;*}"
