/* Spike files in the SONATA layout, which libsonata and BMTK read. */
#ifndef SPK_IO_SONATA_H
#define SPK_IO_SONATA_H

#include "io/spool.h"

/* Fills a store, open on one rank, with the spool's spikes; `counts` has each population's number
 * of them, and `duration` is in s. */
void spk_sonata_write(struct spk_store *store, struct spk_spool *spool,
                      const struct spk_network *network, const int64_t *counts, double duration);

#endif
