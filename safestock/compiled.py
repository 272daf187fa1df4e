"""Numba's decorator, for installations where compiled code cannot be kept."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit`, except that `cache=True` is dropped if there is nowhere to write.

    That is so in a read-only installation without a home folder. Each process then compiles anew,
    unless NUMBA_CACHE_DIR names a folder.
    """
    if function is None:
        return partial(njit, **options)
    try:
        return numba.njit(**options)(function)
    except RuntimeError:  # Numba has no narrower kind. Any other cause recurs below.
        options["cache"] = False
        return numba.njit(**options)(function)


# For a step that runs once a period. Without checks for division by zero it cannot raise, which
# lets Numba stop counting references to the many arrays that it is given.
step = njit(cache=True, nogil=True, error_model="numpy")
