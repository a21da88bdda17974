/* A dataset's checksum is a sum over its entries, each hashed with its place. The ranks can
 * therefore add up their parts, however the data are shared out. */
#ifndef SPK_IO_CHECKSUM_H
#define SPK_IO_CHECKSUM_H

#include "base/hash.h"

#define SPK_CHECKSUM_NAME "checksum"

static inline uint64_t spk_checksum_words(const void *data, int64_t place, int64_t count)
{
    uint64_t sum = 0;
    for (int64_t i = 0; i < count; i++) {
        uint64_t word;
        memcpy(&word, (const char *)data + 8 * i, sizeof word);
        sum += spk_hash((uint64_t)(place + i), word);
    }
    return sum;
}

static inline uint64_t spk_checksum_bytes(const char *data, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += spk_hash(i, (unsigned char)data[i]);
    return sum;
}

#endif
