#!/bin/bash
# One long run, which requeues itself until it is finished.
#
#   sbatch jobs/spectrum.sh                        the full column, into ./column
#   sbatch jobs/spectrum.sh INPUT DIR [OPTION]...  any run; the options are those of "spikechaos run"
#
# To end it for good: touch DIR/stop. The same sbatch command takes it up again.
#SBATCH --job-name=spikechaos
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- SITE BLOCK: edit for your cluster ----
# The resources are those of the full column, from: spikechaos plan inputs/column.ini --ranks 128
#SBATCH --ntasks=128
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@900
##SBATCH --account=...
##SBATCH --partition=...
# module load ...
export OPENBLAS_NUM_THREADS=1
spikechaos=${SPIKECHAOS:-build/spikechaos}
# It must be srun: under mpirun the ranks do not get the signal.
launch=(srun --mpi=pmix)
# ---- END OF SITE BLOCK ----

set -u
inputs=inputs
[ $# -gt 0 ] || set -- "$inputs/column.ini" column
if [ $# -lt 2 ]; then
    echo "usage: sbatch jobs/spectrum.sh INPUT DIR [OPTION]..." >&2
    exit 2
fi
input=$1 directory=$2
shift 2

# Until the run has a summary, that of its latest pilot stands for it.
summary() {
    local file latest=
    for file in "$directory"/exponent-pilot-{?,??}/summary.json "$directory/summary.json"; do
        [ ! -e "$file" ] || latest=$file
    done
    sed -n "s/^  \"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" -- "$latest" 2>/dev/null
}

before=$(summary steps)
"${launch[@]}" "$spikechaos" run -o "$directory" "$@" -- "$input"
status=$?
[ $status = 75 ] || exit $status

reason=$(summary stop_reason) after=$(summary steps)
if [ "$reason" != SIGUSR1 ] && [ "$reason" != walltime ]; then
    echo "Stopped by request ($reason), so not requeued." >&2
# A job makes one step however late it is, so one step is no progress.
elif [ "${after:-0}" = "${before:-0}" ] || [ "${after:-0}" = $((${before:-0} + 1)) ]; then
    echo "No progress was made, so not requeued. The job needs a longer time limit." >&2
else
    echo "Out of time: requeueing." >&2
    scontrol requeue "$SLURM_JOB_ID" && exit 0
fi
exit 75
