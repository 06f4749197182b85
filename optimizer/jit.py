"""The one way the optimiser's loops are compiled: cached on disk, free of the GIL, strict IEEE arithmetic."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])

_KERNEL_FILES = (
    "jit.py",
    "probabilities.py",
    "convolution.py",
    "nesting.py",
    "allocation.py",
    "kernel.py",
    "prorating/leg_programmes.py",
    "prorating/proration.py",
    "bounds.py",
)
_DIGEST = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _KERNEL_FILES))


class _QuickCache(FunctionCache):
    """Before it reads its cache, numba imports all that it can compile, which is a fifth of a sync's time.

    Machine code needs only numba's memory allocator. If there is none to load, the compiler imports the rest.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile `function` with numba at its first call, and cache the machine code.

    numba checks a cache entry against the function's own file only, so a caller would keep running the old
    code of a changed callee. Entries are filed under the qualified name, which therefore gets a digest of
    all the kernel files.
    """
    function.__qualname__ += f"_{_DIGEST:08x}"
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = _QuickCache(function)
    return cast(_Function, dispatcher)


def compiled_in_place(function: _Function) -> _Function:
    """For a loop that makes no array. It counts no references, which costs more than a short row's sums."""
    return compiled(function, _nrt=False, forceinline=True)
