#include "base/state.h"

#include <string.h>

void spk_field_copy(const struct spk_field *to, const struct spk_field *from)
{
    size_t size = sizeof(uint64_t), count = (size_t)from->count;
    if (to->gap == 0 && from->gap == 0) {
        memcpy(to->data, from->data, count * size);
        return;
    }
    for (size_t i = 0; i < count; i++)
        memcpy((char *)to->data + i * size * ((size_t)to->gap + 1),
               (char *)from->data + i * size * ((size_t)from->gap + 1), size);
}
