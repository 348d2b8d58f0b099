"""The decorators for numba kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. NaN and infinity keep their meaning, which the optimiser relies on.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy", "nogil": True}
_HOMELESS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result beside the code, in the user's cache or in NUMBA_CACHE_DIR."""
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:
        _HOMELESS.append(compiled)
    return cast(Function, compiled)


def keep_homeless_in(folder: str) -> None:
    """For an installation where none of those can be written."""
    if _HOMELESS:
        vars(numba.config)["CACHE_DIR"] = folder
        with suppress(RuntimeError):
            while _HOMELESS:
                _HOMELESS[-1].enable_caching()
                _HOMELESS.pop()


def part(function: Function) -> Function:
    """For a function that only kernels call. It is compiled with them, and sooner than a kernel of its own."""
    return register_jitable(**_OPTIONS)(function)
