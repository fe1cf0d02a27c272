"""Settings of Python and of the process, which the daemon and the site process share."""

import ctypes
import gc
import resource
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def tune() -> None:
    # The longest that the event loop and a busy thread keep each other waiting at each step.
    sys.setswitchinterval(0.0004)
    gc.set_threshold(20_000)  # most of what a send allocates is freed before it could be collected
    with suppress(AttributeError):  # glibc alone has this, and keeps a heap for each thread
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(ValueError):  # the usual 1,024 would let the public use up every socket
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
