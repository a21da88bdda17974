#!/bin/bash
# A full spectrum as two jobs at the same time, one for each half, and a job that then merges them.
# Run this script itself, not through sbatch; the options are those of "spikechaos run":
#
#   jobs/halves.sh                        the full column, into ./column
#   jobs/halves.sh INPUT DIR [OPTION]...  any run
#
# All three are jobs of the spectrum.sh beside this file, whose site block has the resources of one
# half. The halves go to DIR/leading and DIR/trailing. To end one for good, touch its stop file.
# The same command takes up whatever is unfinished.
set -u
inputs=inputs
[ $# -gt 0 ] || set -- "$inputs/column.ini" column
if [ $# -lt 2 ]; then
    echo "usage: jobs/halves.sh INPUT DIR [OPTION]..." >&2
    exit 2
fi
input=$1 directory=$2 script=$(dirname -- "$0")/spectrum.sh
shift 2

# The merge replaces the results in DIR, which must be nothing but those of an earlier merge.
if [ -e "$directory/checkpoint.h5" ] || [ -e "$directory/checkpoint.prev.h5" ] ||
    { [ -e "$directory/summary.json" ] && [ ! -d "$directory/leading" ]; }; then
    echo "$directory holds a run of its own. Choose another directory." >&2
    exit 2
fi

halves=()
for end in leading trailing; do
    job=$(sbatch --parsable --job-name="spikechaos-$end" "$script" "$input" "$directory/$end" "$@" \
        --set lyapunov.exponents=half --set lyapunov.ends=$end) || exit
    halves+=("${job%%;*}")
    echo "Submitted the $end half as job ${job%%;*}"
done
# A half that requeues itself has not ended. One that fails or is stopped cancels the merge.
job=$(sbatch --parsable --job-name=spikechaos-merge --nodes=1 --ntasks=1 --ntasks-per-node=1 \
    --dependency="afterok:${halves[0]}:${halves[1]}" --kill-on-invalid-dep=yes \
    "$script" --merge --fresh -o "$directory" -- "$directory/leading" "$directory/trailing") || exit
echo "Submitted the merge as job ${job%%;*}"
