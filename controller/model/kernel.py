"""How kernels are compiled: once, into numba's cache, and free to run beside the event loop."""

import ast
import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from importlib.abc import InspectLoader
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """No fast-math: leaders on different hosts must reach the same answer.

    A kernel has the constants and kernels that it imports compiled into it, but numba notices a change only
    in its own file. So its name in the cache holds a hash of all the source that it can depend on.
    """
    function.__qualname__ += f"_{_source_hash(function.__module__)}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        compiled.enable_caching()
    except RuntimeError:
        _warn_of_no_cache()
    return cast(_Function, compiled)


@cache
def _warn_of_no_cache() -> None:
    log.warning("compiling at every start, for want of a folder to write; name one in NUMBA_CACHE_DIR")


@cache
def _source_hash(module: str) -> str:
    """Of a module and those of its package that it imports on loading, directly or not."""
    package = module.partition(".")[0]
    sources = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name.partition(".")[0] == package and name in sys.modules and name not in sources:
            sources[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """Its source, and every name that it imports and that may be a module's."""
    source = cast(InspectLoader, sys.modules[module].__loader__).get_source(module) or ""
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return source, names
