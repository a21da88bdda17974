#!/bin/bash
# A sweep as a job array, with one task for each run, and a job that then collects the tables.
# Where SLURM's arrays cannot be that long, each task does several runs in turn.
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
# The status after a warning signal that came before the program had started.
UNCAUGHT=$((128 + $(kill -l USR1)))
role=submit
case ${1:-} in
--as-task=*) role=task stride=${1#*=} && shift ;;
--as-collector) role=collector && shift ;;
esac
if [ $# -lt 2 ]; then
    echo "usage: jobs/sweep.sh INPUT DIR [OPTION]..." >&2
    exit 2
fi
input=$1 directory=$2
shift 2
sweep=("$spikechaos" sweep -o "$directory" "$@")

submit() {
    local runs tasks most array
    runs=$("${sweep[@]}" --list -- "$input") || exit
    tasks=$(wc -l <<<"$runs")
    for most in $(scontrol show config | grep -oiE '(MaxArraySize *= |max_array_tasks=)[0-9]+' |
        tr -dc '0-9\n'); do
        ((most == 0 || most >= tasks)) || tasks=$most
    done
    rm -f -- "$directory/stop"
    array=$(sbatch --parsable --array="0-$((tasks - 1))" \
        "$0" --as-task="$tasks" "$input" "$directory" "$@") || exit
    echo "Submitted the array ${array%%;*} of $tasks tasks, and the job that collects it:"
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

# After a run has stopped. $1 is 1 if an earlier run of this job has made progress.
requeue_if_useful() {
    local reason after
    # In an array's last task, SLURM_JOB_ID stands for the whole array.
    local job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    reason=$(summary stop_reason) after=$(summary steps)
    [ "$status" = 75 ] || reason=SIGUSR1
    if [ "$reason" != SIGUSR1 ] && [ "$reason" != walltime ]; then
        echo "Stopped by request ($reason), so not requeued." >&2
    elif [ "$reason" = SIGUSR1 ] && warned_at_once "$job"; then
        echo "The warning signal came after only $SECONDS s, so not requeued. The job needs a time" \
            "limit well above the lead in its --signal." >&2
    # A job makes one step however late it is, so one step is no progress.
    elif ((!$1 && (${after:-0} == ${before:-0} || ${after:-0} == ${before:-0} + 1))); then
        echo "No progress was made, so not requeued. The job needs a longer time limit." >&2
    else
        echo "Out of time: requeueing." >&2
        scontrol requeue "$job" && exit 0
    fi
    exit 75
}

task() {
    local runs number status failure=0 progress=0 run=$directory
    runs=$("${launch[@]}" "${sweep[@]}" --list -- "$input")
    status=$?
    [ $status != $UNCAUGHT ] || requeue_if_useful 0
    [ $status = 0 ] || exit $status
    for number in $(seq "$SLURM_ARRAY_TASK_ID" "$stride" $(($(wc -l <<<"$runs") - 1))); do
        run=$directory/$(sed -n "s/^$number //p" <<<"$runs")
        before=$(summary steps)
        "${launch[@]}" "${sweep[@]}" --task "$number" -- "$input"
        status=$?
        ((status != 75 && status != UNCAUGHT)) || requeue_if_useful $progress
        [ $status = 0 ] || failure=$status
        [ $status != 0 ] || [ "$(summary steps)" = "$before" ] || progress=1
    done
    exit $failure
}

case $role in
submit) submit "$@" ;;
task) task ;;
collector) "${launch[@]}" "${sweep[@]}" --collect -- "$input" ;;
esac
