"""Prints the folder under a prefix in which this Python looks for modules, or its usual one."""

import site
import sys
import sysconfig

prefix = sys.argv[1].rstrip("/")
searched = [path for path in site.getsitepackages() if path.startswith(prefix + "/lib/")]
print(searched[0] if searched else sysconfig.get_path("purelib", "posix_prefix", {"base": prefix}))
