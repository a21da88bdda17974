#include "kernels/kernels.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"

#ifdef __x86_64__
#include <pmmintrin.h>
#endif

extern const struct spk_kernels spk_kernels_portable, spk_kernels_avx2, spk_kernels_avx512;

const struct spk_kernels *spk_kernels_available(int index)
{
    const struct spk_kernels *list[3];
    int count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        list[count++] = &spk_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        list[count++] = &spk_kernels_avx2;
#endif
    list[count++] = &spk_kernels_portable;
    return index >= 0 && index < count ? list[index] : NULL;
}

enum spk_status spk_kernels_choose(const char *name, const struct spk_kernels **kernels)
{
    struct spk_text names = {0};
    for (int i = 0; (*kernels = spk_kernels_available(i)); i++) {
        if (!name || !strcasecmp(name, "auto") || !strcasecmp(name, (*kernels)->name))
            break;
        spk_text_add(&names, ", %s", (*kernels)->name);
    }
    if (!*kernels)
        spk_set_message("there is no kernel '%s' for this processor; use one of: auto%s", name,
                        names.data);
    free(names.data);
    return *kernels ? SPK_OK : SPK_BAD_INPUT;
}

unsigned spk_subnormals_off(void)
{
#ifdef __x86_64__
    unsigned state = _mm_getcsr();
    _mm_setcsr(state | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    return state;
#else
    return 0;
#endif
}

void spk_subnormals_restore(unsigned state)
{
#ifdef __x86_64__
    _mm_setcsr(state);
#else
    (void)state;
#endif
}
