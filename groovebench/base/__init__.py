"""What every step needs and none owns: errors, files, text, workers."""

import time

from groovebench.base.caches import redirect_caches

IMPORTED_AT = time.time()

# Here, because it must come before any function for numba is defined, whichever module is first.
redirect_caches()
