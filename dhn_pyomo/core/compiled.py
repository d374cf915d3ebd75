"""The one way in which the package compiles a function with Numba."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit
from numba.extending import register_jitable


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Use as `@compiled`, or with further options of `njit`, as `@compiled(fastmath=True)`.

    A division by zero gives inf or nan, as in NumPy. The machine code is kept beside the source, or else in the user's
    cache folder; where neither can be written, each run compiles anew.
    """
    if function is None:
        return partial(compiled, **options)
    try:
        return njit(function, cache=True, error_model="numpy", **options)
    except RuntimeError:  # Numba's word for "no folder for the cache"
        return njit(function, error_model="numpy", **options)


def part_of_compiled(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls. It gets no way in from Python, which would take long to compile."""
    return register_jitable(error_model="numpy")(function)
