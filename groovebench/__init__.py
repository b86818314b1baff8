"""A benchmark for downbeat tracking at tempi the tracker never heard."""

import lazy_loader

from groovebench.code import snapshot  # noqa: F401 (it is taken before the other modules load)
from groovebench.system.paths import redirect_caches

# Here, because it must come before any function for numba is defined, whichever module is first.
redirect_caches()

__version__ = "0.1.0"

# Each name of __init__.pyi loads on first use, since torch and numba are slow to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
