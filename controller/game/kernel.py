"""How kernels are compiled: once, into numba's cache, and free to run beside the event loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """No fast-math: leaders on different hosts must reach the same answer."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
