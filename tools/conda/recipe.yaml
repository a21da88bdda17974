# The conda package. docs/building.md says how to build it.
package:
  name: spikechaos
  version: 0.1.0

source:
  path: ../..

build:
  number: 0
  string: mpi_${{ mpi }}_h${{ hash }}_0
  script:
    file: build.sh
    env:
      MPI: ${{ mpi }}
      CSV_ARCHIVE: ${{ env.get("CSV_ARCHIVE", default="/usr/lib/x86_64-linux-gnu/libcsv.a") }}
      CSV_HEADER: ${{ env.get("CSV_HEADER", default="/usr/include/csv.h") }}
      RANDOM123_HEADERS: ${{ env.get("RANDOM123_HEADERS", default="/usr/include/Random123") }}

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ stdlib("c") }}
    - make
    - pkg-config
  host:
    - ${{ mpi }}
    - hdf5 * mpi_${{ mpi }}_*
    - scalapack
    - libblas
    - libcblas
    - liblapack
    - libutf8proc
    - gsl
    - jansson
    # With these two, the build takes a Python and an HDF5 that can be installed together.
    - python
    - h5py
  run:
    - python
    - numpy
    - scipy
    - pandas
    - h5py
    - matplotlib-base
    - tqdm

tests:
  - script:
      - spikechaos run $PREFIX/share/spikechaos/inputs/reference.ini -o first
      - spikechaos-plot first

about:
  summary: Lyapunov spectra of spiking networks
