#!/bin/bash
# Names the package of each library that the build cannot find. "make libraries" gives it the
# commands that compile and link, in PROBE_COMPILE and PROBE_LINK, and each NAME_LIBS.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Each library is linked by itself, so that only the missing ones fail.
has() {
    local header=$2 function=$3 libs=${1}_LIBS
    if [ "$header" != - ]; then
        echo "#include <$header>" | sh -c "$PROBE_COMPILE -E -x c - -o /dev/null" || return
    fi
    [ "$function" != - ] || return 0
    echo "char $function(void); int main(void) { return $function(); }" |
        sh -c "$PROBE_LINK -x c - -x none -o '$scratch/probe' ${!libs:-} -Wl,--allow-shlib-undefined"
}

if ! echo '#include <stdio.h>' | sh -c "$PROBE_COMPILE -E -x c - -o /dev/null" 2>"$scratch/log"; then
    cat "$scratch/log" >&2
    echo "error: there is no C compiler that works. On Debian, install gcc libc6-dev." >&2
    exit 1
fi

names=() packages=()
while read -r name package header function _; do
    if [ "$name" != '#' ] && ! has "$name" "$header" "$function" 2>>"$scratch/log"; then
        names+=("$name")
        packages+=("${package/openmpi/${MPI:-openmpi}}")
    fi
done <"$(dirname "$0")/pip/libraries.txt"
[ ${#names[@]} -gt 0 ] || exit 0

command -v "${PKG_CONFIG:-pkg-config}" >/dev/null || packages+=(pkgconf)
cat "$scratch/log" >&2
echo "error: these libraries are missing: ${names[*]}. On Debian, install ${packages[*]}." \
    "Elsewhere, see \"On a cluster\" in docs/building.md." >&2
exit 1
