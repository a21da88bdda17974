/* Which build this is. */
#ifndef SPK_BASE_VERSION_H
#define SPK_BASE_VERSION_H

extern const char *const spk_version;
extern const char *const spk_commit;
extern const char *const spk_compiler;
extern const char *const spk_compiler_flags;

#endif
