#!/bin/bash
# The recipe's build. libcsv and Random123, which conda-forge lacks, come from the building machine
# and are compiled in, so the package does not need them.
set -euo pipefail
mkdir borrowed
cp -R "$CSV_ARCHIVE" "$CSV_HEADER" "$RANDOM123_HEADERS" borrowed

# These names of the BLAS let the user exchange the library behind them.
PKG_CONFIG_LIBDIR=$PREFIX/lib/pkgconfig make -j "$CPU_COUNT" install BUILD=objects \
    BLAS_CFLAGS= BLAS_LIBS='-lcblas -llapack -lblas' \
    MPI_LIBS=-lmpi CSV_CFLAGS='-isystem borrowed' CSV_LIBS="-Lborrowed -lcsv"
# The C library is static, so its users link libcsv too.
install -D -m 644 -t "$PREFIX/lib/spikechaos" borrowed/libcsv.a
sed -i "s|-Lborrowed|-L$PREFIX/lib/spikechaos|" "$PREFIX/lib/pkgconfig/spikechaos.pc"
