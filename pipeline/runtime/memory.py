"""The garbage collector's and the allocator's settings, for the processes that do seatline's work."""

import ctypes
import gc
import sys
from importlib import import_module

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as glibc's malloc.h numbers them
_KEPT_BYTES = 128 << 20  # about what a flight's arrays take
_LARGEST_KEPT = 32 << 20  # the most that glibc allows


def keep_freed_memory() -> None:
    """By default glibc hands each large array back to the kernel, which must clear it for the next one."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)


def collect_garbage_rarely() -> None:
    """At the default threshold, reading rows sets off scan after scan of every module."""
    gc.set_threshold(100_000)


def import_for_good(name: str) -> None:
    """What a large import makes lives as long as the process, so the collector need never scan it."""
    if name not in sys.modules:
        gc.disable()
        try:
            import_module(name)
            gc.freeze()
        finally:
            gc.enable()
