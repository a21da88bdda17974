/* Allocation. A run checks its size before it starts, so a failure here ends the job. */
#ifndef SPK_BASE_MEMORY_H
#define SPK_BASE_MEMORY_H

#include <stddef.h>

/* Zeroed, aligned for any kernel, never NULL. Large blocks ask for huge pages. Free with free(). */
void *spk_alloc(size_t count, size_t size) __attribute__((malloc, returns_nonnull));

/* Replaces a block from spk_alloc by one whose pieces are longer, by zeros. The old pieces go back
 * to the system as they are copied, so the two blocks are never resident together. */
void *spk_widen(void *block, size_t count, size_t size, size_t new_size)
    __attribute__((returns_nonnull));

/* Like realloc: the new part is not zeroed, and the alignment is malloc's. */
void *spk_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* Returns the block with room for at least `needed` items, doubling *capacity as it must. */
void *spk_reserve(void *block, size_t *capacity, size_t needed, size_t size);

#define SPK_COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#endif
