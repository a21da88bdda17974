#!/bin/bash
# A sweep as a job array, with one task for each run, and a job that then collects the tables.
# Run this script itself, not through sbatch; the options are those of "spikechaos sweep":
#
#   jobs/sweep.sh INPUT DIR --vary neuron.rapidness=1,10,100 --repeats 10
#
# Tasks that run out of time requeue themselves. To end them all: touch DIR/stop. The same command
# takes up whatever is unfinished.
#SBATCH --job-name=spikechaos-sweep
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- SITE BLOCK: edit for your cluster ----
# The resources are those of one run.
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
##SBATCH --account=...
##SBATCH --partition=...
# module load ...
export OPENBLAS_NUM_THREADS=1
spikechaos=${SPIKECHAOS:-build/spikechaos}
# It must be srun: under mpirun the ranks do not get the signal.
launch=(srun --mpi=pmix)
# ---- END OF SITE BLOCK ----

set -u
role=submit
case ${1:-} in --as-task | --as-collector) role=${1#--as-} && shift ;; esac
if [ $# -lt 2 ]; then
    echo "usage: jobs/sweep.sh INPUT DIR [OPTION]..." >&2
    exit 2
fi
input=$1 directory=$2
shift 2
sweep=("$spikechaos" sweep -o "$directory" "$@")

submit() {
    local runs array
    runs=$("${sweep[@]}" --list -- "$input") || exit
    rm -f -- "$directory/stop"
    array=$(sbatch --parsable --array="0-$(($(wc -l <<<"$runs") - 1))" \
        "$0" --as-task "$input" "$directory" "$@") || exit
    echo "Submitted the array ${array%%;*}, and the job that collects it:"
    sbatch --dependency="afterany:${array%%;*}" --ntasks=1 \
        "$0" --as-collector "$input" "$directory" "$@"
}

# Until the run has a summary, that of its latest pilot stands for it.
summary() {
    local file latest=
    for file in "$run"/exponent-pilot-{?,??}/summary.json "$run/summary.json"; do
        [ ! -e "$file" ] || latest=$file
    done
    sed -n "s/^  \"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" -- "$latest" 2>/dev/null
}

task() {
    local before after reason status
    run=$directory/$("${launch[@]}" "${sweep[@]}" --list -- "$input" |
        sed -n "s/^$SLURM_ARRAY_TASK_ID //p")
    before=$(summary steps)
    "${launch[@]}" "${sweep[@]}" --task "$SLURM_ARRAY_TASK_ID" -- "$input"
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
        # In an array's last task, SLURM_JOB_ID stands for the whole array.
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" && exit 0
    fi
    exit 75
}

case $role in
submit) submit "$@" ;;
task) task ;;
collector) "${launch[@]}" "${sweep[@]}" --collect -- "$input" ;;
esac
