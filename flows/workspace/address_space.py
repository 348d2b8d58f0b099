"""Living under `ulimit -v`, which counts the memory that allocators and threads reserve but never use."""

import ctypes
import os
import resource
from contextlib import suppress

_M_ARENA_MAX = -8
_THRIFTY = {
    "POLARS_MAX_THREADS": "2",
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MIMALLOC_ARENA_RESERVE": "64MiB",
    "_RJEM_MALLOC_CONF": "retain:false,narenas:2",
}


def spare_address_space() -> None:
    """It works only before polars and Arrow are imported, and does nothing where there is no cap."""
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return
    for name, value in _THRIFTY.items():
        os.environ.setdefault(name, value)
    # Only glibc has this, and it reserves 64 MB for each thread.
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
