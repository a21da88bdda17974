#include "base/version.h"

#include "build_info.h"

const char *const spk_version = SPK_BUILD_VERSION;
const char *const spk_commit = SPK_BUILD_COMMIT;
const char *const spk_compiler = __VERSION__;
const char *const spk_compiler_flags = SPK_BUILD_FLAGS;
