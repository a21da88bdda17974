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
# The status after a warning signal that came before the program had started.
UNCAUGHT=$((128 + $(kill -l USR1)))
# This is how jobs/halves.sh joins its halves.
[ "${1:-}" != --merge ] || exec "${launch[@]}" "$spikechaos" merge "${@:2}"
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

# SLURM warns at once if the time limit is near or below the signal's lead, and would do so in
# every job. A first job is spared unless its lead is the reason: that signal may be a person's.
warned_at_once() {
    local limit lead
    limit=$(squeue -h -j "$1" -o 0:0:0:%l |
        awk -F '[-:]' '{ print $NF + 60 * ($(NF - 1) + 60 * ($(NF - 2) + 24 * $(NF - 3))) }')
    lead=$(sed -n 's/^#SBATCH --signal=.*@\([0-9]*\).*/\1/p' -- "$0" | tail -n 1)
    ((SECONDS < 180 && 10 * SECONDS < limit)) &&
        ((${SLURM_RESTART_COUNT:-0} > 0 || limit - SECONDS <= ${lead:-0} + 60))
}

before=$(summary steps)
"${launch[@]}" "$spikechaos" run -o "$directory" "$@" -- "$input"
status=$?
[ $status = 75 ] || [ $status = $UNCAUGHT ] || exit $status

reason=$(summary stop_reason) after=$(summary steps)
[ $status = 75 ] || reason=SIGUSR1
if [ "$reason" != SIGUSR1 ] && [ "$reason" != walltime ]; then
    echo "Stopped by request ($reason), so not requeued." >&2
elif [ "$reason" = SIGUSR1 ] && warned_at_once "$SLURM_JOB_ID"; then
    echo "The warning signal came after only $SECONDS s, so not requeued. The job needs a time" \
        "limit well above the lead in its --signal." >&2
# A job makes one step however late it is, so one step is no progress.
elif [ "${after:-0}" = "${before:-0}" ] || [ "${after:-0}" = $((${before:-0} + 1)) ]; then
    echo "No progress was made, so not requeued. The job needs a longer time limit." >&2
else
    echo "Out of time: requeueing." >&2
    scontrol requeue "$SLURM_JOB_ID" && exit 0
fi
exit 75
