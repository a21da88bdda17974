#!/bin/bash
# The recipe's build. inih, libcsv and Random123, which conda-forge lacks, come from the building
# machine and are compiled in, so the package does not need them.
set -euo pipefail
mkdir borrowed
cp -R "$INIH_ARCHIVE" "$INIH_HEADER" "$CSV_ARCHIVE" "$CSV_HEADER" "$RANDOM123_HEADERS" borrowed

# These names of the BLAS let the user exchange the library behind them.
PKG_CONFIG_LIBDIR=$PREFIX/lib/pkgconfig make -j "$CPU_COUNT" install BUILD=objects \
    BLAS_CFLAGS= BLAS_LIBS='-lcblas -llapack -lblas' \
    MPI_LIBS=-lmpi INIH_CFLAGS='-isystem borrowed' INIH_LIBS="-Lborrowed -linih"
# The C library is static, so its users link these too.
install -D -m 644 -t "$PREFIX/lib/spikechaos" borrowed/*.a
sed -i "s|-Lborrowed|-L$PREFIX/lib/spikechaos|" "$PREFIX/lib/pkgconfig/spikechaos.pc"
