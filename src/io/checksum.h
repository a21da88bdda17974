/* A dataset's checksum is a sum over its entries, each hashed with its place. The ranks can
 * therefore add up their parts, however the data are shared out. */
#ifndef SPK_IO_CHECKSUM_H
#define SPK_IO_CHECKSUM_H

#include "base/hash.h"

#define SPK_CHECKSUM_NAME "checksum"

/* Entries of `size` bytes, which is 8 or 4. */
static inline uint64_t spk_checksum_words(const void *data, size_t size, int64_t place,
                                          int64_t count)
{
    uint64_t sum = 0;
    for (int64_t i = 0; size == 8 && i < count; i++) {
        uint64_t word;
        memcpy(&word, (const char *)data + 8 * i, sizeof word);
        sum += spk_hash((uint64_t)(place + i), word);
    }
    for (int64_t i = 0; size == 4 && i < count; i++) {
        uint32_t word;
        memcpy(&word, (const char *)data + 4 * i, sizeof word);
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
