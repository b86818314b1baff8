"""What every step needs and none owns: errors, files, text, workers."""

from groovebench.base.caches import redirect_caches

# Here, because it must come before any function for numba is defined, whichever module is first.
redirect_caches()
