#!/usr/bin/env bash
# One worker on each node of a Slurm job. Set TEMPORAL_ADDRESS and any AWS variables first, and QUEUE for
# workers of your own. Then:
#   sbatch --nodes=4 --exclusive deploy/workers.sbatch cpu /scratch/beamtime s3://fits
#   sbatch --nodes=1 --gpus-per-node=4 --cpus-per-task=8 deploy/workers.sbatch gpu s3://fits
#SBATCH --job-name=fitmill
#SBATCH --ntasks-per-node=1
#SBATCH --time=08:00:00
#SBATCH --signal=TERM@120
#SBATCH --no-kill
set -euo pipefail

: "${TEMPORAL_ADDRESS:?name the Temporal server, as HOST:PORT}"
pool=${1:?name the pool, cpu or gpu, and then the roots}
shift
flags=(--pool "$pool" --queue "${QUEUE:-fitmill}")
for root in "${@:?name at least one root}"; do flags+=(--root "$root"); done

# Unless the job names a number of cores, each worker gets all that the job has on its own node. It takes one slot for
# each core or device that it sees. The others go on when a worker ends or a node is lost.
step=(--cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0)
if [[ -n ${SLURM_CPUS_PER_TASK:-} ]]; then step+=(--cpus-per-task="$SLURM_CPUS_PER_TASK"); fi
exec srun "${step[@]}" fitmill worker "${flags[@]}"
