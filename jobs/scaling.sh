#!/bin/bash
# Strong scaling: one problem on 1, 2, 4, ... of the job's ranks, and on all of them.
#
#   sbatch jobs/scaling.sh                             column-tenth.ini, into ./scaling.csv
#   sbatch jobs/scaling.sh INPUT FILE.csv [OPTION]...  the options are those of "spikechaos scaling"
#SBATCH --job-name=spikechaos-scaling

# ---- SITE BLOCK: edit for your cluster ----
# On one rank the whole basis must fit in one node's memory; --ranks 16,32,64 starts higher.
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --exclusive
##SBATCH --account=...
##SBATCH --partition=...
# module load ...
export OPENBLAS_NUM_THREADS=1
spikechaos=${SPIKECHAOS:-build/spikechaos}
launch=(srun --mpi=pmix)
# ---- END OF SITE BLOCK ----

set -u
inputs=inputs
[ $# -gt 0 ] || set -- "$inputs/column-tenth.ini" scaling.csv
if [ $# -lt 2 ]; then
    echo "usage: sbatch jobs/scaling.sh INPUT FILE.csv [OPTION]..." >&2
    exit 2
fi
"${launch[@]}" "$spikechaos" scaling -o "$2" "${@:3}" -- "$1"
