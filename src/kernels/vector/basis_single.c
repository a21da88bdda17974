#define SPK_FLOAT
#include "basis.c" /* NOLINT(bugprone-suspicious-include): one source for both precisions */
