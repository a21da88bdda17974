#!/bin/bash
# The paper's figures at the paper's size. The job requeues itself until they are drawn.
#
#   sbatch jobs/figures.sh                  into ./figures
#   sbatch jobs/figures.sh DIR [OPTION]...  the options are those of "python3 -m spikechaos.paper"
#SBATCH --job-name=spikechaos-figures
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- SITE BLOCK: edit for your cluster ----
# Each rank takes one run at a time; the largest, of 20,000 neurons, needs 3.5 GB.
#SBATCH --ntasks=128
#SBATCH --mem-per-cpu=4G
#SBATCH --time=12:00:00
##SBATCH --account=...
##SBATCH --partition=...
# module load ...
export OPENBLAS_NUM_THREADS=1
spikechaos=${SPIKECHAOS:-build/spikechaos}
launch=(srun --mpi=pmix)
# With numpy, h5py and matplotlib.
python=/usr/bin/python3
# ---- END OF SITE BLOCK ----

set -u
inputs=inputs
modules=tools
[ $# -gt 0 ] || set -- figures

# Runs stop with a checkpoint ahead of the allocation's end, so no signal is needed.
PYTHONPATH=$modules "$python" -m spikechaos.paper --size paper --program "$spikechaos" \
    --inputs "$inputs" --launcher "${launch[*]}" "${@:2}" -- "$1"
status=$?
[ $status = 75 ] || exit $status

if grep -rqs --include=summary.json '"stop_reason": "\(stop_file\|SIGTERM\|SIGINT\)"' -- "$1"; then
    echo "Stopped by request, so not requeued." >&2
elif [ "${SLURM_RESTART_COUNT:-0}" -ge 20 ]; then
    echo "Requeued 20 times already. Submit it again to go on." >&2
else
    echo "Out of time: requeueing." >&2
    scontrol requeue "$SLURM_JOB_ID" && exit 0
fi
exit 75
