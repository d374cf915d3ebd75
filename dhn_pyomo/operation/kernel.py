"""How this package's functions are compiled, and the named records that they work on."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dhn_pyomo.core.compiled import compiled

Records = Any
"""A NumPy array with named fields, or one element of it."""
Array = Any

_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()[:8]


def entry(function: Callable[..., Any], **options: Any) -> Any:
    """Compiles a function that allocates nothing. Without counting references, it compiles and runs much faster."""
    # Numba's cache notices changes to a function's own file only, but these functions contain each other.
    function.__qualname__ += f"_{_SOURCES}"
    return compiled(function, nogil=True, _nrt=False, no_cfunc_wrapper=True, **options)


def kernel(function: Callable[..., Any]) -> Any:
    """Like `entry`, for a function that only compiled code may call."""
    return entry(function, no_cpython_wrapper=True)


def record(floats: str = "", indices: str = "", integers: str = "", flags: str = "") -> np.dtype:
    """A record type from the names of its fields."""
    kinds = (floats, np.float64), (indices, np.uint32), (integers, np.int32), (flags, np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)
