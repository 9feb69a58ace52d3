#!/usr/bin/env bash
# One worker on each node of a Slurm job. Set TEMPORAL_ADDRESS and any AWS variables first, then:
#   sbatch --nodes=4 --exclusive deploy/workers.sbatch cpu /scratch/beamtime s3://fits
#   sbatch --nodes=1 --gpus-per-node=4 --cpus-per-task=8 deploy/workers.sbatch gpu s3://fits
#SBATCH --job-name=fitmill
#SBATCH --ntasks-per-node=1
#SBATCH --time=08:00:00
#SBATCH --signal=TERM@60
set -euo pipefail

: "${TEMPORAL_ADDRESS:?name the Temporal server, as HOST:PORT}"
pool=${1:?name the pool, cpu or gpu, and then the roots}
shift
flags=(--pool "$pool")
for root in "${@:?name at least one root}"; do flags+=(--root "$root"); done

# Workers take one slot for each core or device that Slurm lets them see.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" fitmill worker "${flags[@]}"
