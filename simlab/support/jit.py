"""The one way kernels are compiled: serial, cached on disk, and free of the GIL.

Parallelism belongs across fits. numba's fallback threading layer aborts the process when two
threads enter a `parallel=True` kernel, as two explorer sessions would.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: list[object] = []


def kernel(function: Function) -> Function:
    """Compile a function of arrays on its first call."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    _kernels.append(compiled)
    return cast(Function, compiled)


class _Announcer(event.Listener):
    """Explains the pause, once a process, when a kernel is not in the cache."""

    said = False

    def on_start(self, compilation: Any) -> None:
        if not self.said and compilation.data["dispatcher"] in _kernels:
            self.said = True
            logging.getLogger("simlab").warning(
                "Compiling simlab's kernels. This happens once and takes some seconds."
            )

    def on_end(self, compilation: Any) -> None:
        """Nothing to add: the program goes on."""


event.register("numba:compile", _Announcer())
